#pragma once

// A policy that the papers compare with. It takes the next step of the shortest path of evictions.

#include "table/policies/choices.hpp"

namespace bubble::detail {

template <layout L>
target breadth_first(choices<L>& among) {
  table& t = among.t;
  const unsigned position = among.walk.path.template next_step<L>(t, among.walk.key, among.d_max, t.walk_limit);
  if (position == eviction_path::none) {
    return {};
  }
  slot& cell = slot_at<L>(t, among.walk.key, position);
  const word seen = read(cell);
  return kind_of(seen.meta) == kind::empty || can_evict(t, seen) ? target{&cell, seen, position / L::limits.ways}
                                                                 : target{};
}

}  // namespace bubble::detail
