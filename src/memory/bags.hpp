#pragma once

// These functions work on all of a map's bags of retired nodes at once.

#include <bubble/detail/memory/bag.hpp>

namespace bubble::detail {

/// Destroys the retired nodes that no thread guards. If another thread has taken a bag, it asks that thread to do so.
void reclaim_nodes(map_memory& memory, memory_hooks hooks);

/// Frees the runtime's plain nodes, with one fence at most. It skips a bag that is taken.
void reclaim_plain_nodes(runtime_state& runtime) noexcept;

[[nodiscard]] std::size_t retired_nodes(const map_memory& memory) noexcept;

/// Destroys the retired nodes, guarded or not. The caller must have exclusive access to the map.
void empty_bags(map_memory& memory, memory_hooks hooks) noexcept;
/// Frees the bags themselves. The caller must have exclusive access to the map.
void free_bags(map_memory& memory, memory_hooks hooks) noexcept;

}  // namespace bubble::detail
