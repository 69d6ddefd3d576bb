#pragma once

// Allocating and freeing a node of the map's pool. The usual case is here, and the rest in src/memory/node_pool.cpp.

#include <bubble/detail/memory/exclusive.hpp>

namespace bubble::detail {

/// What a node holds while it is free.
struct [[gnu::may_alias]] free_node_links {
  free_node_links* next;
  free_node_links* next_chain;  ///< of the first node of a chain in the depot
};

class free_list {
 public:
  free_list() = default;
  explicit free_list(free_node_links* first) : first_(first) {}

  [[nodiscard]] BUBBLE_INLINE bool empty() const { return first_ == nullptr; }
  [[nodiscard]] free_node_links* first() const { return first_; }
  BUBBLE_INLINE void add(void* node) {
    auto* const links = static_cast<free_node_links*>(node);
    links->next = std::exchange(first_, links);
  }
  BUBBLE_INLINE free_node_links* pop() { return std::exchange(first_, first_->next); }

 private:
  free_node_links* first_ = nullptr;
};

/// A cache's free nodes of one size.
struct shelf {
  free_list freed;  ///< the most recent first
  std::size_t freed_bytes = 0;
  free_list supply;  ///< a whole chain, so that a thread at the limit does not pass one to and fro

  /// Null if it is empty.
  BUBBLE_INLINE void* take(std::size_t node_bytes) {
    if (!freed.empty()) {
      freed_bytes -= node_bytes;
      return freed.pop();
    }
    if (!BUBBLE_SURELY(!supply.empty())) {
      return nullptr;
    }
    void* const node = supply.pop();
    __builtin_prefetch(supply.first(), 1);
    return node;
  }

  BUBBLE_INLINE void add(void* node, std::size_t node_bytes) {
    freed.add(node);
    freed_bytes += node_bytes;
  }
};

/// Followed in memory by a shelf for each class.
struct pool_cache {
  atomic<tenure> state{tenure::taken};
  pool_cache* next = nullptr;

  [[nodiscard]] BUBBLE_INLINE shelf* shelves() { return reinterpret_cast<shelf*>(this + 1); }

  BUBBLE_INLINE void put_back() {
    sanitizer::release(this);
    // Publishes the shelves to try_take.
    state.store(tenure::idle, std::memory_order_release);
  }
};

// These take over a cache that the caller has taken, or else find one.
BUBBLE_API void* allocate_node_slowly(map_memory& memory, pool_cache* taken, const node_sizes& sizes,
                                      std::size_t size_class);
BUBBLE_API void free_node_slowly(map_memory& memory, pool_cache* taken, void* node, const node_sizes& sizes,
                                 std::size_t size_class) noexcept;

/// Throws std::bad_alloc.
BUBBLE_INLINE void* allocate_node(map_memory& memory, const node_sizes& sizes, std::size_t size_class) {
  pool_cache* const cache =
      BUBBLE_SURELY(size_class < sizes.classes) ? take_again(memory, &stripe::last_cache) : nullptr;
  if (BUBBLE_SURELY(cache)) {
    if (void* const node = cache->shelves()[size_class].take(sizes.of_class(size_class)); BUBBLE_SURELY(node)) {
      cache->put_back();
      return node;
    }
  }
  return allocate_node_slowly(memory, cache, sizes, size_class);
}

BUBBLE_INLINE void free_node(map_memory& memory, void* node, const node_sizes& sizes, std::size_t size_class) noexcept {
  pool_cache* const cache =
      BUBBLE_SURELY(size_class < sizes.classes) ? take_again(memory, &stripe::last_cache) : nullptr;
  const std::size_t node_bytes = sizes.of_class(size_class);
  if (BUBBLE_SURELY(cache) &&
      BUBBLE_SURELY(cache->shelves()[size_class].freed_bytes + node_bytes < sizes.chain_bytes)) {
    cache->shelves()[size_class].add(node, node_bytes);
    cache->put_back();
  } else {
    free_node_slowly(memory, cache, node, sizes, size_class);
  }
}

}  // namespace bubble::detail
