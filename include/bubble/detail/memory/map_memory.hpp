#pragma once

// All that one map has allocated, apart from its tables: stripes, bags of retired nodes, and the pool of nodes.

#include <bubble/detail/memory/stripes.hpp>

namespace bubble::detail {

struct map_memory;
struct node_pool;

/// The sizes of a map's nodes. Class i of the pool has `least + i * step` bytes; larger nodes are not pooled.
struct node_sizes {
  std::size_t alignment = 0;
  std::size_t least = 0;
  std::size_t step = 0;
  unsigned classes = 0;
  unsigned chain_bytes = 0;  ///< of the free nodes that pass between threads at once

  [[nodiscard]] constexpr std::size_t of_class(std::size_t index) const { return least + (index * step); }
  [[nodiscard]] constexpr std::size_t class_for(std::size_t bytes) const {
    return bytes <= least ? 0 : (bytes - least + step - 1) / step;
  }
};

/// The typed layer's allocator and destructors. They are passed with each call that may need them,
/// so a map holds no pointer into the code that built it, which may be unloaded.
struct memory_hooks {
  struct functions {
    void* (*allocate)(void* allocator, std::size_t bytes);
    void (*deallocate)(void* allocator, void* block, std::size_t bytes) noexcept;
    bool standard;  ///< std::allocator, for which the library's own memory stands in
    /// Destroys and frees a node. Null if the payloads are not nodes.
    void (*dispose)(map_memory& memory, void* allocator, u64 node) noexcept = nullptr;
    /// The same for a payload that is still in the table, with the nodes that it lists.
    void (*dispose_all)(map_memory& memory, void* allocator, u64 payload) noexcept = nullptr;
    unsigned retire_batch = 0;   ///< nodes that a bag of a small map gathers before it is scanned
    unsigned largest_batch = 0;  ///< and of a large one, where a membarrier is spread over more
    node_sizes nodes{};
  };
  const functions* call;
  void* allocator;
};

struct BUBBLE_API map_memory {
  explicit map_memory(runtime* hazards) noexcept : domain(hazards) {}

  atomic<std::size_t> bytes{0};  ///< in tables, stripes and bags
  atomic<unsigned> bag_count{0};
  bool closing = false;  ///< the map is being destroyed, and its slabs will be freed whole
  atomic<bag*> bags{nullptr};
  atomic<node_pool*> pool{nullptr};
  atomic<stripe_set*> stripes{nullptr};  ///< set before the first table
  runtime* domain;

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
