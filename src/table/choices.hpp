#pragma once

// What every insertion policy is made of: searches among the positions of the key that needs a slot.

#include <algorithm>
#include <bubble/detail/table/tuning.hpp>

#include "table/look_ahead.hpp"
#include "table/walk_progress.hpp"

namespace bubble::detail {

/// The bits set in a bucket's mask. Without -mpopcnt, std::popcount is a call.
BUBBLE_INLINE constexpr unsigned count_ways(unsigned mask) {
  return static_cast<unsigned>(0x4332322132212110ULL >> (4 * mask)) & 7U;
}

template <layout L>
struct choices {
  static constexpr unsigned ways = L::limits.ways;
  static_assert(ways <= 4, "count_ways");

  table& t;
  const tuning& rules;
  walk_progress& walk;
  unsigned d_max;
  unsigned core = d_max - rules.d_core;  ///< the lowest choice in the core
  bool last_resort = false;

  /// The first choice that a key evicted from `left` tries: the next one up, or the core's lowest.
  [[nodiscard]] unsigned above(unsigned left) const {
    return left == walk_progress::nowhere ? 0 : std::min(left + 1, core);
  }

  /// A free slot among choices [first, last): the lowest, or with look-ahead the emptiest bucket's.
  target best_free(unsigned first, unsigned last) {
    target best;
    unsigned most = 0;
    const unsigned enough = rules.look_ahead ? ways : 1;
    for (unsigned choice = first; choice < last && most < enough; ++choice) {
      if (choice == walk.left) {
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

  /// A free slot of the bucket, or else a random victim.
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

  /// One step of the random eviction process over choices [floor, d_max), leaving out `skip`.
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
