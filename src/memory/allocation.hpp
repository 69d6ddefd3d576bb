#pragma once

// A map's tables, stripes and bags: from the user's allocator, or for std::allocator from the library's blocks.

#include <bubble/detail/memory/map_memory.hpp>

namespace bubble::detail {

/// Aligned to a cache line, and counted in `memory.bytes`. Throws what the allocator throws.
[[nodiscard]] void* allocate_lines(map_memory& memory, std::size_t bytes, memory_hooks hooks);
void free_lines(map_memory& memory, void* lines, std::size_t bytes, memory_hooks hooks) noexcept;

/// Gives the map stripes for a table of so many slots, and a bag if it has nodes, so that an erase needs no memory.
void prepare_for_table(map_memory& memory, std::size_t slots, memory_hooks hooks);
/// Frees a set that is no longer the map's, and the older ones.
void free_stripes(map_memory& memory, stripe_set* set, memory_hooks hooks) noexcept;

}  // namespace bubble::detail
