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

/// A scratch block's address, plus its size in `largest_in_arena`s; or 0.
constinit process_atomic<std::uintptr_t> spare{0};
constexpr std::size_t most_spare_units = 32;

/// 0 for a size that is not worth keeping.
std::size_t spare_units(std::size_t bytes) {
  const std::size_t units = (bytes + largest_in_arena - 1) / largest_in_arena;
  return is_zeroed_block(bytes) && units <= most_spare_units ? units : 0;
}

/// Returns the spare if it has so many units, and otherwise frees it.
void* exchange_spare(std::uintptr_t other, std::size_t wanted_units) noexcept {
  host::report_release(&spare);
  // Publishes our use of one block to the next exchange, and acquires that of the other from the last.
  const std::uintptr_t old = spare.exchange(other, std::memory_order_acq_rel);
  host::report_acquire(&spare);
  const std::size_t units = old % (2 * most_spare_units);
  void* const block = reinterpret_cast<void*>(old - units);
  if (block != nullptr && units != wanted_units) {
    free_block(block, units * largest_in_arena);
    return nullptr;
  }
  return block;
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

void* allocate_scratch(std::size_t bytes) {
  const std::size_t units = spare_units(bytes);
  void* const kept = units == 0 ? nullptr : exchange_spare(0, units);
  return kept != nullptr ? kept : allocate_block(units == 0 ? bytes : units * largest_in_arena);
}

void free_scratch(void* block, std::size_t bytes) noexcept {
  if (const std::size_t units = spare_units(bytes)) {
    exchange_spare(reinterpret_cast<std::uintptr_t>(block) + units, 0);
  } else {
    free_block(block, bytes);
  }
}

void discard_idle_blocks() noexcept {
  exchange_spare(0, 0);
  std::ranges::for_each(by_size, &arenas::discard_idle);
}

bool is_zeroed_block(std::size_t bytes) noexcept { return bytes > largest_in_arena && !host::checks_leaks(); }

}  // namespace bubble::detail
