#pragma once

// The default policy. See "Phases" in docs/design.md.

#include "table/choices.hpp"

namespace bubble::detail {

template <layout L>
target bubble_up(choices<L>& among) {
  constexpr unsigned ways = L::limits.ways;
  // Sinking costs probes for later hits, so a table that is only being filled puts it off.
  constexpr unsigned sink_after_filling = ways == 1 ? 2048 : 32;
  constexpr unsigned sink_after_churning = 2;
  auto& [t, rules, walk, d_max, core, last_resort] = among;
  const bool churning = t.churning.load(std::memory_order_relaxed);
  const std::size_t patience = churning ? sink_after_churning : sink_after_filling;
  const bool sinks = rules.sinking && walk.swaps >= std::min(patience, t.slot_count);
  const unsigned floor = sinks ? 0 : core;
  // As published, a key only rises. But erases, and wide buckets filled evenly, leave room below it.
  const bool revisit = sinks || (rules.sinking && churning) || (rules.look_ahead && ways > 1);
  const unsigned first = revisit ? 0 : among.above(walk.left);
  if (const target free = among.best_free(first, rules.look_ahead ? d_max : core)) {
    return free;
  }
  // With one slot a bucket it is evictions that lift keys towards d_max, so filling must not skimp on them.
  const bool looks = rules.look_ahead && (ways > 1 || churning);
  const bool one_bucket = ways > 1 && d_max == 2 && walk.left != walk_progress::nowhere;
  const eviction_plan ahead = !looks       ? eviction_plan{}
                              : one_bucket ? outlook<L>(t, walk.key, 1 - walk.left).find(t)
                                           : look_ahead<L>(t, walk.key, {d_max, floor, walk.left, revisit ? 0 : core});
  walk.vacancy = ahead.vacancy;
  const target spot =
      ahead.victim ? ahead.victim : among.random_among(floor, rules.look_ahead ? walk.left : walk_progress::nowhere);
  if (spot && spot.choice < core) {
    note(event::sank);
  }
  return spot;
}

}  // namespace bubble::detail
