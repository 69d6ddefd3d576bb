#include <algorithm>
#include <bubble/detail/memory/blocks.hpp>
#include <cstdlib>
#include <new>

#include "memory/arena.hpp"

namespace bubble::detail {
namespace {

/// Larger blocks are mapped one by one, which wastes less than a sixteenth.
constexpr std::size_t largest_in_arena = std::size_t{64} << 10U;
using arenas = arena_list<std::size_t{256} << 10U>;

/// Every number of lines up to 128, then 64 sizes to each doubling.
constinit std::array<arenas, 5 * 64> by_size;

void* allocate_in_arena(std::size_t bytes) {
  const std::size_t last_line = (std::max<std::size_t>(bytes, 1) - 1) / cache_line;
  const auto shift = static_cast<unsigned>(std::bit_width(last_line / 128));
  const std::size_t steps = last_line >> shift;
  return by_size[(64 * std::size_t{shift}) + steps].allocate(((steps + 1) << shift) * cache_line);
}

}  // namespace

void* allocate_block(std::size_t bytes) {
  if (host::checks_leaks()) {
    void* const block = std::aligned_alloc(cache_line, (bytes + cache_line - 1) / cache_line * cache_line);
    if (block == nullptr) {
      throw std::bad_alloc();
    }
    return block;
  }
  return bytes > largest_in_arena ? host::map_dense_pages(bytes) : allocate_in_arena(bytes);
}

void free_block(void* block, std::size_t bytes) noexcept {
  if (host::checks_leaks()) {
    std::free(block);
  } else if (bytes > largest_in_arena) {
    host::unmap_pages(block, bytes);
  } else {
    arenas::free(block);
  }
}

void discard_idle_blocks() noexcept { std::ranges::for_each(by_size, &arenas::discard_idle); }

bool is_zeroed_block(std::size_t bytes) noexcept { return bytes > largest_in_arena && !host::checks_leaks(); }

}  // namespace bubble::detail
