#pragma once

// These functions decide how many stripes a map has. It starts with a few, and gets more only if threads that share a
// stripe write to it often.

#include <bubble/detail/memory/map_memory.hpp>

namespace bubble::detail {

/// Gives the map its first stripes, if it has none. Throws what the allocator throws.
void provide_stripes(map_memory& memory, memory_hooks hooks);

/// Gives the map more stripes if this thread shares a busy one. A writer calls it when it is off its quick path anyway.
/// If there is no memory for more stripes, they stay shared.
void widen_if_busy(map_memory& memory, const thread_state& self, memory_hooks hooks) noexcept;

/// Frees a set that is no longer the map's, together with the older sets that it links to.
void free_stripes(map_memory& memory, stripe_set* set, memory_hooks hooks) noexcept;

}  // namespace bubble::detail
