#pragma once

// A `map_memory` keeps what one map has allocated apart from its tables and nodes: its stripes, and its bags of retired
// nodes. The runtime also has one for each size class, for plain nodes, which need only to be freed.

#include <bubble/detail/memory/stripes.hpp>

namespace bubble::detail {

/// The storage's allocator and destructors, with their types erased. They are passed with each call that may need them,
/// so a map keeps no pointer into the code that built it, which may be unloaded.
struct memory_hooks {
  struct functions {
    void* (*allocate)(void* allocator, std::size_t bytes);
    void (*deallocate)(void* allocator, void* block, std::size_t bytes) noexcept;
    bool standard;  ///< whether the allocator is std::allocator, for which the pool stands in
    /// Destroys and frees a node. This is null if the payloads are not nodes.
    void (*dispose)(map_memory& memory, void* allocator, u64 node) noexcept = nullptr;
    /// Does the same for a payload that is still in the table, and for the nodes that it lists.
    void (*dispose_all)(map_memory& memory, void* allocator, u64 payload) noexcept = nullptr;
  };
  const functions* call;
  void* allocator;
};

struct BUBBLE_API map_memory {
  explicit map_memory(runtime_state* shared = nullptr) noexcept : runtime(shared) {}

  /// The bytes in the map's tables, stripes and bags. The pool reads this to choose the page size of a new slab.
  process_atomic<std::size_t> bytes{0};
  atomic<bag*> bags{nullptr};
  atomic<stripe_set*> stripes{nullptr};  ///< this is set before the map has its first table
  runtime_state* runtime;

  [[nodiscard]] BUBBLE_INLINE stripe_set* read_stripes() const {
    // This acquires the set from widen_stripes.
    stripe_set* set = stripes.load(std::memory_order_acquire);
    if (set != nullptr) {
      sanitizer::acquire(set);
    }
    return set;
  }
};

}  // namespace bubble::detail
