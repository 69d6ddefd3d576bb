#pragma once

// This is the part of the pool that threads share: the slabs and the page heaps. See "The pool" in docs/design.md.

#include <utility>

#include "memory/page_heap.hpp"
#include "memory/slabs.hpp"

namespace bubble::detail {

/// Pages have 4 KiB, and regions 8 MiB. The 3 MiB that may stay idle are enough to fill a map with 20,000 entries.
inline constexpr page_geometry pool_geometry{
    .page_bytes = 4096, .word_pages = 32, .extent_pages = 512, .region_pages = 2048, .idle_pages = 768};
using pool_heap = page_heap<pool_geometry>;

class pool {
 public:
  pool() : pool(std::make_index_sequence<size_classes>()) {}

  /// Allocates a block, and refills the cache if need be. A new slab gets the `preferred` pages. Throws std::bad_alloc.
  void* allocate(thread_cache& cache, block_shape shape, page_size preferred);
  /// Frees a block without caching it. `cache` is null if the thread has no current record in this runtime.
  void free(thread_cache* cache, void* block, block_shape shape) noexcept;

  /// Returns the cache's blocks to their slabs. The cache then takes no more until it has been opened.
  void close(thread_cache& cache) noexcept;
  void open(thread_cache& cache) const noexcept;

  /// Gives idle pages back to the kernel.
  void trim() noexcept;

  [[nodiscard]] std::size_t held_bytes() const;
  /// Returns the bytes in use, apart from those that the open caches have counted.
  [[nodiscard]] std::ptrdiff_t used_bytes() const { return used_bytes_.load(std::memory_order_relaxed); }

  /// This heap is for threads' records and slabs' headers, which are never freed.
  pool_heap own_pages{page_size::small};
  /// Erases borrow from this heap when memory has run out.
  pool_heap spare_pages{page_size::small};

 private:
  template <std::size_t... Class>
  explicit pool(std::index_sequence<Class...> /*all*/)
      : slabs_{slab_list(class_bytes[Class], slab_bytes_for(class_bytes[Class]))...} {}

  [[nodiscard]] std::ptrdiff_t cache_limit(unsigned size_class) const;
  block_list take_blocks(slab_list& slabs, page_size preferred);
  slab_header& take_header();
  pool_heap::found_pages allocate_slab(std::size_t bytes, page_size preferred);
  void give_back(slab_list& slabs, void* block) noexcept;
  void* allocate_outside(block_shape shape);
  void free_outside(void* block, block_shape shape) noexcept;

  std::array<slab_list, size_classes> slabs_;
  alignas(cache_line) header_stack unused_headers_;
  alignas(cache_line) pool_heap small_pages_{page_size::small};
  alignas(cache_line) pool_heap huge_pages_{page_size::huge};
  alignas(cache_line) process_atomic<std::size_t> outside_bytes_{0};
  process_atomic<std::ptrdiff_t> used_bytes_{0};
};

}  // namespace bubble::detail
