#pragma once

// A map's retired nodes, as a whole.

#include <bubble/detail/memory/bag.hpp>

namespace bubble::detail {

void provide_first_bag(map_memory& memory, memory_hooks hooks);

/// Destroys the retired nodes that no thread guards, or has the thread that holds their bag do so.
void reclaim_nodes(map_memory& memory, memory_hooks hooks);

[[nodiscard]] std::size_t retired_nodes(const map_memory& memory) noexcept;

// These two need exclusive access.
/// Destroys the retired nodes, guarded or not.
void empty_bags(map_memory& memory, memory_hooks hooks) noexcept;
void free_bags(map_memory& memory, memory_hooks hooks) noexcept;

}  // namespace bubble::detail
