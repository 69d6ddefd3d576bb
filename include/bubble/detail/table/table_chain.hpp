#pragma once

#include <bubble/detail/memory/stripes.hpp>
#include <bubble/detail/table/table.hpp>
#include <bubble/detail/table/tuning.hpp>

namespace bubble::detail {

/// The typed layer's allocator and destructors. They are passed with each call that may need them,
/// so a map holds no pointer into the code that built it, which may be unloaded.
struct memory_hooks {
  struct functions {
    void* (*allocate)(void* owner, std::size_t bytes);
    void (*deallocate)(void* owner, void* block, std::size_t bytes) noexcept;
    void (*dispose)(void* owner, u64 node) noexcept;
    bool standard;  ///< std::allocator, so large tables may come straight from the kernel
  };
  const functions* call;
  void* owner;
};

/// The start of every node. A node is named by its address plus an even tag below 8.
struct retired_link {
  static constexpr u64 tag_mask = 7;
  u64 next = 0;
};

/// All that a map shares between threads, whatever its layout.
struct BUBBLE_API table_chain {
  table_chain(const options& given, layout_limits layout);
  /// An empty chain that is set up as `other` is.
  explicit table_chain(const table_chain* other) noexcept
      : domain(other->domain), seed(other->seed), rules(other->rules) {}

  runtime* domain;
  atomic<table*> root{nullptr};  ///< the oldest table that may hold a key
  u64 seed;
  atomic<stripe_set*> stripes{nullptr};  ///< set before the first table
  atomic<u64> unlinked{0};               ///< tables of a lower generation may have been freed
  atomic<table*> retired_tables{nullptr};
  atomic<std::size_t> retired_table_count{0};
  atomic<std::size_t> bytes{0};
  tuning rules;

  [[nodiscard]] BUBBLE_INLINE table* read_root() const {
    // Pairs with link_new_table and finish_table: acquires the table and all moved into it.
    return root.load(std::memory_order_acquire);
  }

  [[nodiscard]] BUBBLE_INLINE stripe_set* read_stripes() const {
    // Acquires the set from widen_stripes.
    stripe_set* set = stripes.load(std::memory_order_acquire);
    if (set != nullptr) {
      sanitizer::acquire(set);
    }
    return set;
  }

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] u64 erases() const;

  /// Takes over a node that has been unlinked. `weight` is its cost, in ordinary nodes.
  void retire(u64 node, std::size_t weight, memory_hooks hooks) noexcept;
  /// Frees the retired nodes and tables that no thread guards.
  void reclaim(memory_hooks hooks);
  /// Needs exclusive access.
  void swap(table_chain& other) noexcept;
};

}  // namespace bubble::detail
