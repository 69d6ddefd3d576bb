#pragma once

// Where bags and their arrays come from. bag_room.cpp also defines find_bag and free_bags.

#include <bubble/detail/memory/bag.hpp>

#include "platform/sanitizers.hpp"

namespace bubble::detail {

// The library is often not instrumented, so these two also tell the program's ThreadSanitizer.

inline bool try_take(bag& wanted) { return wanted.try_take() && (host::report_acquire(&wanted), true); }

/// Returns whether it was wanted.
inline bool put_back(bag& taken) {
  host::report_release(&taken);
  return taken.put_back();
}

/// The caller has emptied it, or copied its nodes.
void free_array(map_memory& memory, bag& taken, memory_hooks hooks) noexcept;

}  // namespace bubble::detail
