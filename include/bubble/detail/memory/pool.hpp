#pragma once

// The process's pool stands in for malloc, inside which a stopped thread can block the others. See "The pool" in
// docs/design.md. The usual case is here, so that it is inlined. The rest is in src/memory/pool.cpp.

#include <atomic>
#include <bubble/detail/memory/map_memory.hpp>
#include <bubble/detail/memory/size_classes.hpp>

namespace bubble::detail {

/// The contents of a block while it is free.
struct BUBBLE_MAY_ALIAS free_block_link {
  free_block_link* next;
};

/// The free blocks that one thread keeps to itself, so that most calls need no locked instruction.
struct thread_cache {
  struct list {
    free_block_link* first = nullptr;
    /// How many more freed blocks the list accepts. A refill with most of a slab can make this negative.
    std::ptrdiff_t room = 0;
  };

  /// The bytes that the thread has allocated, less those it has freed. It is atomic only so that memory_usage() can
  /// read it.
  std::atomic<std::ptrdiff_t> used_bytes{0};
  std::array<list, size_classes> lists{};

  BUBBLE_INLINE void count(std::ptrdiff_t bytes) {
    used_bytes.store(used_bytes.load(std::memory_order_relaxed) + bytes, std::memory_order_relaxed);
  }

  /// Takes a block from the list of its class, which must not be empty.
  BUBBLE_INLINE void* take(block_shape shape) {
    list& from = lists[shape.size_class];
    ++from.room;
    count(static_cast<std::ptrdiff_t>(shape.bytes));
    free_block_link* const block = std::exchange(from.first, from.first->next);
    BUBBLE_PREFETCH_WRITABLE(from.first);
    return block;
  }

  BUBBLE_INLINE void add(void* block, block_shape shape) {
    list& to = lists[shape.size_class];
    --to.room;
    count(-static_cast<std::ptrdiff_t>(shape.bytes));
    auto* const link = static_cast<free_block_link*>(block);
    link->next = std::exchange(to.first, link);
  }
};

/// Allocates a block that the thread's cache cannot supply. If the block is for a node, `map` is its map, whose size
/// decides whether a new slab lies in huge pages.
[[nodiscard]] BUBBLE_API void* allocate_slowly(runtime_state& runtime, block_shape shape, const map_memory* map);
BUBBLE_API void free_slowly(runtime_state& runtime, void* block, block_shape shape) noexcept;

/// Allocates a block, from the thread's cache if possible. Throws std::bad_alloc.
[[nodiscard]] BUBBLE_INLINE void* allocate_block(runtime_state& runtime, block_shape shape,
                                                 const map_memory* map = nullptr) {
  const thread_state& self = *recent_thread();
  return BUBBLE_SURELY(shape.size_class < size_classes) && BUBBLE_SURELY(self.owner == &runtime) &&
                 BUBBLE_SURELY(self.cache->lists[shape.size_class].first)
             ? self.cache->take(shape)
             : allocate_slowly(runtime, shape, map);
}

BUBBLE_INLINE void free_block(runtime_state& runtime, void* block, block_shape shape) noexcept {
  const thread_state& self = *recent_thread();
  if (BUBBLE_SURELY(shape.size_class < size_classes) && BUBBLE_SURELY(self.owner == &runtime) &&
      BUBBLE_SURELY(self.cache->lists[shape.size_class].room > 0)) {
    self.cache->add(block, shape);
  } else {
    free_slowly(runtime, block, shape);
  }
}

/// Prefetches a node that will soon be freed among many, and the tail of its slab if that has the smaller size. The
/// node need not be the pool's, since a prefetch cannot fault.
BUBBLE_INLINE void prefetch_to_free(u64 node) {
  BUBBLE_PREFETCH_WRITABLE(reinterpret_cast<const void*>(node));
  BUBBLE_PREFETCH(reinterpret_cast<const void*>(node | (slab_bytes_for(0) - 1)));
}

/// Borrows a block from a few megabytes that the runtime has reserved. An erase does this when memory has run out,
/// since it may need some before it can free any. Throws std::bad_alloc if the reserve is used up too.
[[nodiscard]] BUBBLE_API void* borrow_block(runtime_state& runtime, std::size_t bytes);
/// Gives a borrowed block back. Returns false, and does nothing, if the block was not borrowed.
BUBBLE_API bool return_if_borrowed(runtime_state& runtime, void* block, std::size_t bytes) noexcept;

}  // namespace bubble::detail
