#pragma once

// These functions allocate a map's tables, stripes and bags. The memory comes from the user's allocator, or from the
// pool if that is std::allocator.

#include <bubble/detail/memory/map_memory.hpp>

namespace bubble::detail {

/// Allocates a block that is aligned to a cache line, and counts it in `memory.bytes`. Throws what the allocator
/// throws.
[[nodiscard]] void* allocate_lines(map_memory& memory, std::size_t bytes, memory_hooks hooks);
void free_lines(map_memory& memory, void* lines, std::size_t bytes, memory_hooks hooks) noexcept;

/// Returns whether a block of this size from `allocate_lines` is all zeros, so that it need not be cleared.
[[nodiscard]] bool comes_zeroed(std::size_t bytes, memory_hooks hooks) noexcept;

/// A map is large once its tables take 4 MiB. Its new nodes then lie in huge pages.
inline bool is_large(const map_memory& memory) { return memory.bytes.load(std::memory_order_relaxed) >= 4 << 20U; }

/// Returns whether the map has room for thousands of nodes from the pool. When those are erased, the few that are left
/// waiting or cached are scattered, and each can keep a slab alive. Freeing them is then worth a fence.
inline bool may_fill_many_slabs(const map_memory& memory, memory_hooks hooks) {
  return hooks.call->standard && hooks.call->dispose != nullptr &&
         memory.bytes.load(std::memory_order_relaxed) >= 128 << 10U;
}

}  // namespace bubble::detail
