#pragma once

// What one map has allocated, apart from its tables and nodes: its stripes, and its bags of retired nodes.
// The runtime also has one for each size class, for plain nodes.

#include <bubble/detail/memory/stripes.hpp>

namespace bubble::detail {

/// The typed layer's allocator and destructors. They are passed with each call that may need them,
/// so a map holds no pointer into the code that built it, which may be unloaded.
struct memory_hooks {
  struct functions {
    void* (*allocate)(void* allocator, std::size_t bytes);
    void (*deallocate)(void* allocator, void* block, std::size_t bytes) noexcept;
    bool standard;  ///< std::allocator, for which the pool stands in
    /// Destroys and frees a node. Null if the payloads are not nodes.
    void (*dispose)(map_memory& memory, void* allocator, u64 node) noexcept = nullptr;
    /// The same for a payload that is still in the table, with the nodes that it lists.
    void (*dispose_all)(map_memory& memory, void* allocator, u64 payload) noexcept = nullptr;
  };
  const functions* call;
  void* allocator;
};

struct BUBBLE_API map_memory {
  explicit map_memory(runtime_state* shared = nullptr) noexcept : runtime(shared) {}

  process_atomic<std::size_t> bytes{0};  ///< in tables, stripes and bags; the pool reads it when it needs a slab
  atomic<bag*> bags{nullptr};
  atomic<stripe_set*> stripes{nullptr};  ///< set before the first table
  runtime_state* runtime;

  [[nodiscard]] BUBBLE_INLINE stripe_set* read_stripes() const {
    // Acquires the set from widen_stripes.
    stripe_set* set = stripes.load(std::memory_order_acquire);
    if (set != nullptr) {
      sanitizer::acquire(set);
    }
    return set;
  }
};

}  // namespace bubble::detail
