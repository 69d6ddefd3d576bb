#pragma once

// The pool hands out small blocks in the sizes that this file defines. Each slab is cut into blocks of one size.

#include <algorithm>
#include <array>
#include <bubble/detail/platform/word.hpp>

namespace bubble::detail {

constexpr std::size_t round_up(std::size_t bytes, std::size_t unit) { return (bytes + unit - 1) / unit * unit; }

/// A smaller slab is less often kept alive by a few surviving blocks, but a larger one wastes less at its end.
constexpr std::size_t slab_bytes_for(std::size_t block_bytes) { return block_bytes <= 512 ? 16 << 10U : 32 << 10U; }

/// A slab ends with a tail of two pointers: see src/memory/slabs.hpp.
inline constexpr std::size_t slab_tail_bytes = 2 * sizeof(void*);

inline constexpr unsigned size_classes = 82;

/// The block size of each class. The sizes are every multiple of 8 up to 256, and of 16 up to 512. Beyond that, for
/// each number of blocks in a slab, there is the largest size in whole cache lines that leaves room for the tail.
BUBBLE_LOCAL inline constexpr auto class_bytes = [] {
  std::array<std::uint16_t, size_classes> all{};
  std::size_t bytes = 0;
  for (std::uint16_t& each : all) {
    bytes += bytes < 256 ? 8 : bytes < 512 ? 16 : cache_line;
    if (const std::size_t room = slab_bytes_for(bytes) - slab_tail_bytes; bytes > 512) {
      bytes = room / (room / bytes) / cache_line * cache_line;
    }
    each = static_cast<std::uint16_t>(bytes);
  }
  return all;
}();
static_assert(slab_bytes_for(class_bytes.back()) / class_bytes.back() == 3, "larger blocks waste less as whole pages");

/// A request to the pool. A block must be freed with the shape that it was allocated with.
struct block_shape {
  std::size_t bytes;
  unsigned alignment;
  unsigned size_class;  ///< this is `size_classes` if no class suits the block

  static constexpr block_shape of_class(unsigned index) {
    const unsigned bytes = class_bytes[index];
    // A slab is aligned to its own size, so a block is aligned to the lowest set bit of the block size.
    return {bytes, bytes & -bytes, index};
  }

  /// Chooses the smallest class that suits, if any does. `alignment` must be a power of two, and at least 8.
  BUBBLE_INLINE static constexpr block_shape of(std::size_t bytes, std::size_t alignment) {
    bytes = round_up(std::max<std::size_t>(bytes, 1), alignment);
    auto index = static_cast<unsigned>(std::min<std::size_t>(bytes, 256) / 8) - 1;
    while (index < size_classes && (class_bytes[index] < bytes || class_bytes[index] % alignment != 0)) {
      ++index;
    }
    return index < size_classes ? of_class(index) : block_shape{bytes, static_cast<unsigned>(alignment), index};
  }
};

}  // namespace bubble::detail
