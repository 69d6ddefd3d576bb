#pragma once

// The searches that every policy is made of. Each looks among the buckets of the key that needs a slot.

#include <algorithm>
#include <bubble/detail/table/tuning.hpp>

#include "table/look_ahead.hpp"
#include "table/walk_progress.hpp"

namespace bubble::detail {

template <layout L>
struct choices {
  static constexpr unsigned ways = L::limits.ways;
  static_assert(ways <= 4, "count_ways takes four bits");

  table& t;
  const tuning& rules;
  walk_progress& walk;
  unsigned d_max;
  unsigned core = d_max - rules.d_core;  ///< the lowest choice in the core
  bool last_resort = false;              ///< even a key that a scan is watching may be evicted

  /// The first choice that the key tries: the one above that which it was evicted from, but no higher than the
  /// core's lowest. A new key starts at 0.
  [[nodiscard]] unsigned next_up() const {
    return walk.came_from == walk_progress::nowhere ? 0 : std::min(walk.came_from + 1, core);
  }

  /// A free slot in the choices from `first` up to but not including `last`. It is in the lowest choice that has one,
  /// or with look-ahead in the emptiest bucket.
  target best_free(unsigned first, unsigned last) {
    target best;
    unsigned most = 0;
    const unsigned enough = rules.look_ahead ? ways : 1;
    for (unsigned choice = first; choice < last && most < enough; ++choice) {
      if (choice == walk.came_from) {
        continue;
      }
      slot* bucket = t.bucket<L>(walk.key, choice);
      if (const unsigned mask = free_ways<L>(bucket); count_ways(mask) > most) {
        if (const target spot = free_in(bucket, mask, choice)) {
          best = spot;
          most = count_ways(mask);
        }
      }
    }
    return best;
  }

  /// A free slot in this choice's bucket, or else a random victim there.
  target in_bucket(unsigned choice) {
    slot* bucket = t.bucket<L>(walk.key, choice);
    if (const target free = free_in(bucket, free_ways<L>(bucket), choice)) {
      return free;
    }
    const unsigned start = walk.roll(ways);
    for (unsigned i = 0; i < ways; ++i) {
      slot& cell = bucket[(start + i) % ways];
      if (const word seen = read(cell); kind_of(seen.meta) == kind::empty || can_evict(t, seen, last_resort)) {
        return {&cell, seen, choice};
      }
    }
    return {};
  }

  /// One step of the random eviction process: a slot in a random choice from `floor` up, other than `skip`.
  target random_among(unsigned floor, unsigned skip) {
    const unsigned count = d_max - floor - (skip >= floor && skip < d_max ? 1 : 0);
    const unsigned start = walk.roll(count);
    for (unsigned i = 0; i < count; ++i) {
      const unsigned choice = floor + ((start + i) % count);
      if (const target spot = in_bucket(skip >= floor && choice >= skip ? choice + 1 : choice)) {
        return spot;
      }
    }
    return {};
  }
};

}  // namespace bubble::detail
