#pragma once

// The pool as an allocator, for the library's own containers.

#include <bit>
#include <bubble/detail/memory/pool.hpp>

namespace bubble::detail {

/// It rounds small blocks up to a power of two, so that growing containers share a few size classes.
constexpr block_shape container_shape(std::size_t bytes) {
  return block_shape::of(bytes <= 4096 ? std::bit_ceil(bytes) : bytes, cache_line);
}

template <class T>
struct block_allocator {
  using value_type = T;

  block_allocator() = default;
  template <class U>
  explicit block_allocator(block_allocator<U> other) : runtime(other.runtime) {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_block(*runtime, shape_of(count))); }
  void deallocate(T* block, std::size_t count) noexcept { free_block(*runtime, block, shape_of(count)); }
  bool operator==(const block_allocator&) const = default;

  /// That of the call under way, since allocating from another would change the thread's record in mid-call.
  runtime_state* runtime = recent_thread()->owner != nullptr ? recent_thread()->owner : &local_runtime();

 private:
  static block_shape shape_of(std::size_t count) { return container_shape(count * sizeof(T)); }
};

/// Leaves new elements uninitialised.
template <class T>
struct scratch_allocator : block_allocator<T> {
  static void construct(T* /*place*/) {}
};

}  // namespace bubble::detail
