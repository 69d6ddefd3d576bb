#pragma once

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>

namespace bubble {

/// The memory of all maps that use std::allocator, in bytes. It leaves out what their keys and values allocate.
struct memory_stats {
  std::size_t held = 0;  ///< taken from the system, and not given back
  std::size_t used = 0;  ///< the part of that in maps' tables and nodes, and in nodes that await reclamation
};

/// Any thread may call this at any time. It reads one counter for each running thread that has used a map, and is exact
/// while none of them writes.
[[nodiscard]] BUBBLE_API memory_stats memory_usage() noexcept;

}  // namespace bubble
