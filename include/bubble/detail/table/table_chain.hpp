#pragma once

#include <bubble/detail/memory/map_memory.hpp>
#include <bubble/detail/table/table.hpp>
#include <bubble/detail/table/tuning.hpp>

namespace bubble::detail {

/// It comes first in a map, since GCC spends a register on the address of an atomic at any other offset.
struct BUBBLE_API chain_head {
  atomic<table*> root{nullptr};  ///< the oldest table that may hold a key
};

/// All that a map shares between threads, whatever its layout.
struct BUBBLE_API table_chain : chain_head, map_memory {
  table_chain(const options& given, layout_limits layout);
  /// An empty chain that is set up as `other` is, but has a seed of its own unless the user gave one.
  explicit table_chain(const table_chain* other) noexcept;

  u64 seed;
  atomic<u64> unlinked{0};  ///< tables of a lower generation may have been freed
  atomic<table*> retired_tables{nullptr};
  atomic<unsigned> retired_table_count{0};
  tuning rules;

  [[nodiscard]] BUBBLE_INLINE table* read_root() const {
    // Pairs with link_or_free and finish_table: acquires the table and all moved into it.
    return root.load(std::memory_order_acquire);
  }

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] u64 erases() const;
  /// Whether more than one stripe has counted a write. The map must have a table.
  [[nodiscard]] bool has_several_writers() const;

  /// Frees the retired nodes and tables that no thread guards.
  void reclaim(memory_hooks hooks);
  /// Needs exclusive access.
  void swap(table_chain& other) noexcept;
};

}  // namespace bubble::detail
