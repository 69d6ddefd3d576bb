#pragma once

// This file has what bags.cpp and bag_room.cpp both need. The latter also defines find_bag and free_bags.

#include <bubble/detail/memory/bag.hpp>

#include "platform/sanitizers.hpp"

namespace bubble::detail {

// These two wrap the bag's own functions. The library is often not instrumented, so they also report the ordering to
// the program's ThreadSanitizer.

inline bool try_take(bag& wanted) { return wanted.try_take() && (host::report_acquire(&wanted), true); }

/// Returns whether the bag was wanted, in which case the caller must `drain` it.
inline bool put_back(bag& taken) {
  host::report_release(&taken);
  return taken.put_back();
}

/// Frees the bag's array. The caller must have emptied it, or copied its nodes.
void free_array(map_memory& memory, bag& taken, memory_hooks hooks) noexcept;

}  // namespace bubble::detail
