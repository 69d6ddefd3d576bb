#pragma once

// What stands in for malloc, inside which a stopped thread can block the others. It is lock-free, and takes its
// memory from the kernel.

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>

namespace bubble::detail {

/// Aligned to a cache line. Throws std::bad_alloc.
[[nodiscard]] BUBBLE_API void* allocate_block(std::size_t bytes);
BUBBLE_API void free_block(void* block, std::size_t bytes) noexcept;
/// For a block that is soon freed and then wanted again. The last one is kept, up to 2 MiB: mapping so few pages anew
/// would take as long as using them, and unmapping them interrupts the other cores.
[[nodiscard]] BUBBLE_API void* allocate_scratch(std::size_t bytes);
BUBBLE_API void free_scratch(void* block, std::size_t bytes) noexcept;
/// Gives the kernel that block, and the few pages that are kept ready for the next block of each size.
BUBBLE_API void discard_idle_blocks() noexcept;
/// Whether a block of this size comes zeroed.
BUBBLE_API bool is_zeroed_block(std::size_t bytes) noexcept;

/// For the library's own containers.
template <class T>
struct block_allocator {
  using value_type = T;

  block_allocator() = default;
  template <class U>
  explicit block_allocator(block_allocator<U> /*other*/) {}

  static T* allocate(std::size_t count) { return static_cast<T*>(allocate_block(count * sizeof(T))); }
  static void deallocate(T* block, std::size_t count) noexcept { free_block(block, count * sizeof(T)); }
  bool operator==(const block_allocator&) const = default;
};

/// Leaves new elements uninitialised.
template <class T>
struct scratch_allocator : block_allocator<T> {
  static T* allocate(std::size_t count) { return static_cast<T*>(allocate_scratch(count * sizeof(T))); }
  static void deallocate(T* block, std::size_t count) noexcept { free_scratch(block, count * sizeof(T)); }
  static void construct(T* /*place*/) {}
};

}  // namespace bubble::detail
