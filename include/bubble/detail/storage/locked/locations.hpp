#pragma once

// A table at rest as a sequence of *places*: its slots, and then its hands, for the stash. Under `tuning::keeps_places`
// there is one table whenever no insert is under way, and lookups and erases move no key.

#include <bubble/detail/table/table.hpp>

namespace bubble::detail {

BUBBLE_INLINE std::size_t location_count(const table* t) { return t == nullptr ? 0 : t->slot_count + t->hand_mask + 1; }

/// 0 if no key is there.
BUBBLE_INLINE u64 payload_at(table& t, std::size_t location) {
  if (BUBBLE_SURELY(location < t.slot_count)) {
    return t.slots()[location].peek_payload();  // that of an empty slot is 0
  }
  const word state = read(t.hands[location - t.slot_count].state);
  return holds_key(status_of(state.meta)) ? state.payload : 0;
}

}  // namespace bubble::detail
