#pragma once

// A map's retired nodes, as a whole.

#include <bubble/detail/memory/bag.hpp>

namespace bubble::detail {

/// Destroys the retired nodes that no thread guards, or has the thread that holds their bag do so.
void reclaim_nodes(map_memory& memory, memory_hooks hooks);

/// Frees the runtime's plain nodes, with one fence at most. It passes over a bag that is taken.
void reclaim_plain_nodes(runtime_state& runtime) noexcept;

[[nodiscard]] std::size_t retired_nodes(const map_memory& memory) noexcept;

// These two need exclusive access.
/// Destroys the retired nodes, guarded or not.
void empty_bags(map_memory& memory, memory_hooks hooks) noexcept;
void free_bags(map_memory& memory, memory_hooks hooks) noexcept;

}  // namespace bubble::detail
