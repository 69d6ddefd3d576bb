#pragma once

// The default policy. A key takes a free slot if it has one, and otherwise evicts a key from the core, which is its top
// few choices. docs/papers.md says where this departs from the paper.

#include "table/policies/choices.hpp"

namespace bubble::detail {

template <layout L>
target bubble_up(choices<L>& among) {
  constexpr unsigned ways = L::limits.ways;
  auto& [t, rules, walk, d_max, core, last_resort] = among;

  // A long walk sinks: it may evict from any choice. That costs later hits more probes, so a table that is only being
  // filled puts it off.
  constexpr unsigned sink_after_filling = ways == 1 ? 2048 : 32;
  constexpr unsigned sink_after_churning = 2;
  const bool churning = t.churning.load(std::memory_order_relaxed);
  const std::size_t sink_after = churning ? sink_after_churning : sink_after_filling;
  const bool sinks = rules.sinking && walk.swaps >= std::min(sink_after, t.slot_count);
  const unsigned floor = sinks ? 0 : core;

  // In the paper a key only ever rises. But erases leave room below it, and so do wide buckets that fill evenly.
  const bool looks_below = sinks || (rules.sinking && churning) || (rules.look_ahead && ways > 1);
  if (const target free = among.best_free(looks_below ? 0 : among.next_up(), rules.look_ahead ? d_max : core)) {
    return free;
  }

  // With one slot a bucket, only evictions lift keys towards d_max. So such a table does not avoid them as it fills.
  eviction_plan plan;
  if (rules.look_ahead && (ways > 1 || churning)) {
    plan = look_ahead<L>(t, walk.key, {d_max, floor, walk.came_from, looks_below ? 0 : core});
  }
  walk.vacancy = plan.vacancy;
  const target spot =
      plan.victim ? plan.victim : among.random_among(floor, rules.look_ahead ? walk.came_from : walk_progress::nowhere);
  if (spot && spot.choice < core) {
    note(event::sank);
  }
  return spot;
}

}  // namespace bubble::detail
