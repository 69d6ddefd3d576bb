#pragma once

// The pool as a standard allocator, for the library's own containers.

#include <bit>
#include <bubble/detail/memory/pool.hpp>

namespace bubble::detail {

/// Small blocks are rounded up to a power of two, so that growing containers use only a few size classes.
constexpr block_shape container_shape(std::size_t bytes) {
  return block_shape::of(bytes <= 4096 ? std::bit_ceil(bytes) : bytes, cache_line);
}

template <class T>
struct block_allocator {
  using value_type = T;

  /// Uses the runtime of the call under way. Allocating from another would change the thread's record in mid-call.
  block_allocator() : runtime(recent_thread()->owner != nullptr ? recent_thread()->owner : &local_runtime()) {}
  explicit block_allocator(runtime_state& from) : runtime(&from) {}
  template <class U>
  explicit block_allocator(block_allocator<U> other) : runtime(other.runtime) {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_block(*runtime, shape_of(count))); }
  void deallocate(T* block, std::size_t count) noexcept { free_block(*runtime, block, shape_of(count)); }
  bool operator==(const block_allocator&) const = default;

  runtime_state* runtime;

 private:
  static block_shape shape_of(std::size_t count) { return container_shape(count * sizeof(T)); }
};

}  // namespace bubble::detail
