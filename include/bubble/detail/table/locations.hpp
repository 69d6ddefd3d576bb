#pragma once

// While nobody inserts, a table whose migrations are left to inserts is at rest: it is the map's only table, and no key
// moves. An iterator can then be a mere number, a location. The slots come first, and then the hands, which may hold
// stashed keys.

#include <bubble/detail/table/table.hpp>

namespace bubble::detail {

BUBBLE_INLINE std::size_t location_count(const table& t) { return t.slot_count + t.hand_mask + 1; }

/// Returns 0 if no key is there.
BUBBLE_INLINE u64 payload_at(table& t, std::size_t location) {
  if (BUBBLE_SURELY(location < t.slot_count)) {
    return t.slots()[location].peek_payload();  // the payload of an empty slot is 0
  }
  const word state = read(t.hands[location - t.slot_count].state);
  return holds_key(status_of(state.meta)) ? state.payload : 0;
}

/// Where iterations begin, before they go once round the table. It moves on past empty locations, like a clock's hand.
/// If it stayed at 0, a cache that erases the first entry again and again would empty one end of the table, cross that
/// end each time, and overfill the rest.
inline std::size_t first_location(table& t) {
  // No ordering is needed: threads that race here skip the same empty locations, so they agree on the order of the
  // keys.
  const std::size_t before = t.first_location.load(std::memory_order_relaxed);
  std::size_t location = before;
  for (std::size_t left = location_count(t); left != 0 && payload_at(t, location) == 0; --left) {
    location = location + 1 == location_count(t) ? 0 : location + 1;
  }
  if (location != before) {
    t.first_location.store(location, std::memory_order_relaxed);
  }
  return location;
}

}  // namespace bubble::detail
