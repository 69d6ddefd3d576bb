// This file sends each request that a thread's cache cannot serve to a slab, a page heap or a mapping of its own.

#include "memory/pool.hpp"

#include <new>

namespace bubble::detail {
namespace {

/// Returns whether a block lies outside the page heaps. A large block has a mapping of its own. Under a sanitizer every
/// block comes from malloc, where the sanitizer can watch it.
bool is_outside(block_shape shape) { return shape.bytes >= host::huge_page || host::checks_blocks(); }

std::ptrdiff_t signed_bytes(block_shape shape) { return static_cast<std::ptrdiff_t>(shape.bytes); }

}  // namespace

void* pool::allocate(thread_cache& cache, block_shape shape, page_size preferred) {
  if (is_outside(shape) || shape.size_class == size_classes) {
    void* const block =
        is_outside(shape) ? allocate_outside(shape) : small_pages_.allocate(shape.bytes, shape.alignment).address();
    cache.count(signed_bytes(shape));
    return block;
  }
  if (thread_cache::list& own = cache.lists[shape.size_class]; own.first == nullptr) {
    const block_list taken = take_blocks(slabs_[shape.size_class], preferred);
    own = {taken.first, own.room - taken.count};
  }
  return cache.take(shape);
}

void pool::free(thread_cache* cache, void* block, block_shape shape) noexcept {
  if (cache != nullptr) {
    cache->count(-signed_bytes(shape));
  } else {
    used_bytes_.fetch_sub(signed_bytes(shape), std::memory_order_relaxed);
  }
  if (is_outside(shape)) {
    free_outside(block, shape);
  } else if (shape.size_class == size_classes) {
    small_pages_.try_free(block, shape.bytes);
  } else {
    give_back(slabs_[shape.size_class], block);
  }
}

/// A cache keeps few of the blocks that its thread frees, since each may keep a different slab from being freed.
std::ptrdiff_t pool::cache_limit(unsigned size_class) const {
  return host::checks_blocks() ? 0 : std::min(64U, slabs_[size_class].capacity());
}

void pool::open(thread_cache& cache) const noexcept {
  for (unsigned size_class = 0; size_class < size_classes; ++size_class) {
    cache.lists[size_class].room = cache_limit(size_class);
  }
}

void pool::close(thread_cache& cache) noexcept {
  for (unsigned size_class = 0; size_class < size_classes; ++size_class) {
    for (free_block_link* rest = std::exchange(cache.lists[size_class], {}).first; rest != nullptr;) {
      give_back(slabs_[size_class], std::exchange(rest, rest->next));
    }
  }
  used_bytes_.fetch_add(cache.used_bytes.exchange(0, std::memory_order_relaxed), std::memory_order_relaxed);
}

void pool::trim() noexcept {
  small_pages_.trim();
  huge_pages_.trim();
}

std::size_t pool::held_bytes() const {
  return own_pages.held_bytes() + spare_pages.held_bytes() + small_pages_.held_bytes() + huge_pages_.held_bytes() +
         outside_bytes_.load(std::memory_order_relaxed);
}

/// Takes all the free blocks of a listed slab, or else of a new one.
block_list pool::take_blocks(slab_list& slabs, page_size preferred) {
  if (const block_list listed = slabs.take_listed(unused_headers_); listed.first != nullptr) {
    return listed;
  }
  slab_header& header = take_header();
  try {
    const pool_heap::found_pages pages = allocate_slab(slabs.slab_bytes(), preferred);
    return slabs.cut(pages.address(), {pages.in, &header});
  } catch (...) {
    unused_headers_.push(header);
    throw;
  }
}

slab_header& pool::take_header() {
  if (slab_header* const unused = unused_headers_.pop()) {
    return *unused;
  }
  constexpr std::size_t count = pool_geometry.page_bytes / sizeof(slab_header);
  const std::span added(static_cast<slab_header*>(own_pages.allocate(pool_geometry.page_bytes).address()), count);
  std::ranges::uninitialized_value_construct(added);
  for (slab_header& each : added.subspan(1)) {
    unused_headers_.push(each);
  }
  return added.front();
}

/// A small map prefers resident pages of either size to new ones. Any map falls back on the other heap if its own
/// cannot grow.
pool_heap::found_pages pool::allocate_slab(std::size_t bytes, page_size preferred) {
  const bool huge = preferred == page_size::huge;
  pool_heap& first = huge ? huge_pages_ : small_pages_;
  pool_heap& second = huge ? small_pages_ : huge_pages_;
  if (!huge) {
    for (pool_heap* const heap : {&first, &second}) {
      if (const pool_heap::found_pages resident = heap->try_allocate_idle(bytes, bytes)) {
        return resident;
      }
    }
  }
  try {
    return first.allocate(bytes, bytes);
  } catch (const std::bad_alloc&) {
    return second.allocate(bytes, bytes);
  }
}

void pool::give_back(slab_list& slabs, void* block) noexcept {
  if (void* const pages = slabs.give_back(block)) {
    auto& in = *static_cast<region<pool_geometry>*>(slabs.tail_of(pages).source);
    (huge_pages_.has(in) ? huge_pages_ : small_pages_).free(in, pages, slabs.slab_bytes());
  }
}

void* pool::allocate_outside(block_shape shape) {
  void* const block = host::checks_blocks() ? host::allocate_from_libc(shape.bytes, shape.alignment)
                                            : host::map_dense_pages(shape.bytes);
  if (block == nullptr) {
    throw std::bad_alloc();
  }
  outside_bytes_.fetch_add(shape.bytes, std::memory_order_relaxed);
  return block;
}

void pool::free_outside(void* block, block_shape shape) noexcept {
  outside_bytes_.fetch_sub(shape.bytes, std::memory_order_relaxed);
  host::checks_blocks() ? host::free_to_libc(block) : host::unmap_pages(block, shape.bytes);
}

}  // namespace bubble::detail
