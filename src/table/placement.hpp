#pragma once

// Decides which slot a key should try next. The policies only read the table and give advice, so a poor choice costs
// only time. They must keep one rule, for the Home first invariant: while a key's home has a fresh slot, no other slot
// is offered to it, and no key is evicted from that bucket.

#include "table/policies/basic_bubble_up.hpp"
#include "table/policies/breadth_first.hpp"
#include "table/policies/bubble_up.hpp"

namespace bubble::detail {

template <layout L>
target by_policy(choices<L>& among) {
  switch (among.rules.policy) {
    case insertion::bubble_up:
      return bubble_up(among);
    case insertion::basic_bubble_up:
      return basic_bubble_up(among);
    case insertion::random_walk:
      return among.random_among(0, among.walk.came_from);
    case insertion::breadth_first:
      return breadth_first(among);
  }
  return {};
}

/// If the policy finds nothing, any slot will do. So the result is empty only if each of the key's slots holds a claim,
/// a word that a migration has left, or a key whose hand is busy.
template <layout L>
target choose_slot(table& t, const tuning& rules, epoch now, walk_progress& walk) {
  walk.vacancy = {};
  choices<L> among{t, rules, walk, now.d_max()};
  target spot = by_policy(among);
  for (const bool last_resort : {false, true}) {
    among.last_resort = last_resort;
    spot = spot ? spot : among.random_among(0, walk_progress::nowhere);
  }
  return spot;
}

}  // namespace bubble::detail
