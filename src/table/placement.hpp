#pragma once

// Which slot a key should take next. The policies only read, and only advise; no invariant depends on them.

#include "table/bubble_up.hpp"
#include "table/policies/basic_bubble_up.hpp"
#include "table/policies/breadth_first.hpp"

namespace bubble::detail {

template <layout L>
target by_policy(choices<L>& among) {
  switch (among.rules.policy) {
    case insertion::bubble_up:
      return bubble_up(among);
    case insertion::basic_bubble_up:
      return basic_bubble_up(among);
    case insertion::random_walk:
      return among.random_among(0, among.walk.left);
    case insertion::breadth_first:
      return breadth_first(among);
  }
  return {};
}

/// Empty only if every position holds a claim, a migrated word, or a key whose hand is busy.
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
