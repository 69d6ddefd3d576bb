#pragma once

// A map's tables, stripes and bags: from the user's allocator, or for std::allocator from the pool.

#include <bubble/detail/memory/map_memory.hpp>

namespace bubble::detail {

/// Aligned to a cache line, and counted in `memory.bytes`. Throws what the allocator throws.
[[nodiscard]] void* allocate_lines(map_memory& memory, std::size_t bytes, memory_hooks hooks);
void free_lines(map_memory& memory, void* lines, std::size_t bytes, memory_hooks hooks) noexcept;

/// Whether so many bytes from `allocate_lines` may be read as zeros, with no need to clear them.
[[nodiscard]] bool comes_zeroed(std::size_t bytes, memory_hooks hooks) noexcept;

/// A map is large once its tables take 4 MiB. Its new nodes then lie in huge pages.
inline bool is_large(const map_memory& memory) { return memory.bytes.load(std::memory_order_relaxed) >= 4 << 20U; }

/// Whether the map has room for thousands of nodes from the pool. When those are erased, the few that are left waiting
/// or cached are scattered, and each can keep a slab. Freeing them is then worth a fence.
inline bool may_fill_many_slabs(const map_memory& memory, memory_hooks hooks) {
  return hooks.call->standard && hooks.call->dispose != nullptr &&
         memory.bytes.load(std::memory_order_relaxed) >= 128 << 10U;
}

}  // namespace bubble::detail
