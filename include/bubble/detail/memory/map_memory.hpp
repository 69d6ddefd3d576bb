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
    unsigned retire_batch = 0;  ///< nodes that a bag of a small map gathers before it is scanned
    node_sizes nodes{};
  };
  const functions* call;
  void* allocator;
};

struct BUBBLE_API map_memory {
  explicit map_memory(runtime* hazards) noexcept : domain(hazards) {}

  atomic<std::size_t> bytes{0};  ///< in tables, stripes and bags
  atomic<unsigned> bag_count{0};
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

  // src/memory/pool.cpp
  [[nodiscard]] void* allocate_node(const node_sizes& sizes, std::size_t size_class);
  void free_node(void* node, const node_sizes& sizes, std::size_t size_class) noexcept;

  // src/memory/bags.cpp
  /// A bag with room for so many nodes, which is the caller's alone until `retire`.
  [[nodiscard]] bag& take_bag(unsigned room, memory_hooks hooks);
  /// Adds the unlinked nodes, of which the second or both may be 0, and puts the bag back. It may run destructors.
  void retire(bag& taken, u64 first, u64 second, memory_hooks hooks) noexcept;
};

/// Room to retire nodes. It is found before they are unlinked, so that nothing can fail afterwards.
class retirement {
 public:
  BUBBLE_INLINE retirement(map_memory& memory, unsigned room, memory_hooks hooks)
      : memory_(memory), hooks_(hooks), bag_(memory.take_bag(room, hooks)) {}
  retirement(const retirement&) = delete;
  retirement& operator=(const retirement&) = delete;
  BUBBLE_INLINE ~retirement() { memory_.retire(bag_, first_, second_, hooks_); }

  BUBBLE_INLINE void add(u64 node) { second_ = std::exchange(first_, node); }

 private:
  map_memory& memory_;
  memory_hooks hooks_;
  bag& bag_;
  u64 first_ = 0;
  u64 second_ = 0;
};

}  // namespace bubble::detail
