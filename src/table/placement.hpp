#pragma once

// The insertion policies: which slot a key should take next. They only read, and only advise; no
// invariant depends on them.

#include <algorithm>
#include <bit>
#include <bubble/detail/table/tuning.hpp>

#include "table/look_ahead.hpp"
#include "table/policies/shortest_path.hpp"

namespace bubble::detail {

/// One walk's progress.
struct route {
  static constexpr unsigned nowhere = ~0U;

  u64 key;                  ///< the key that needs a slot
  u64 dice;                 ///< seeded from the key, so a map with a given seed repeats itself
  unsigned left = nowhere;  ///< the choice that it was evicted from
  unsigned swaps = 0;
  target refuge;  ///< a free slot that look-ahead saw for the next victim
  eviction_path path;

  explicit route(u64 first_key, u64 salt = 0) : key(first_key), dice(first_key + salt) {}

  /// Uniform below `bound`.
  unsigned roll(unsigned bound) {
    dice = (dice * 0xd1342543de82ef95) + 1;
    return static_cast<unsigned>(((dice >> 32U) * bound) >> 32U);
  }

  /// The key has swapped with `victim`, which left its choice `choice`.
  void pass_to(u64 victim, unsigned choice) {
    key = victim;
    left = choice;
    ++swaps;
  }
};

/// The bits set in a bucket's mask. Without -mpopcnt, std::popcount is a call.
BUBBLE_INLINE constexpr unsigned count_ways(unsigned mask) {
  return static_cast<unsigned>(0x4332322132212110ULL >> (4 * mask)) & 7U;
}

template <layout L>
class placement {
 public:
  placement(table& t, const tuning& rules, epoch now, route& walk)
      : table_(t), rules_(rules), d_(now.d_max()), core_(d_ - rules.d_core), walk_(walk) {}

  /// Empty only if every position holds a claim, a migrated word, or a key whose hand is busy.
  target choose() {
    walk_.refuge = {};
    const target preferred = by_policy();
    return preferred ? preferred : random_among(0, route::nowhere);
  }

 private:
  static constexpr unsigned ways = L::limits.ways;
  static_assert(ways <= 4, "count_ways");

  /// Sinking costs probes for later hits, so a table that is only being filled puts it off.
  static constexpr unsigned sink_after_filling = ways == 1 ? 2048 : 32;
  static constexpr unsigned sink_after_churning = 2;

  target by_policy() {
    switch (rules_.policy) {
      case insertion::bubble_up:
        return bubble_up();
      case insertion::basic_bubble_up:
        return basic_bubble_up();
      case insertion::random_walk:
        return random_among(0, walk_.left);
      case insertion::breadth_first:
        return breadth_first();
    }
    return {};
  }

  target bubble_up() {
    const bool churning = table_.churning.load(std::memory_order_relaxed);
    const std::size_t patience = churning ? sink_after_churning : sink_after_filling;
    const bool sinks = rules_.sinking && walk_.swaps >= std::min(patience, table_.slot_count);
    const unsigned floor = sinks ? 0 : core_;
    // As published, a key only rises. But erases, and wide buckets filled evenly, leave room below it.
    const bool revisit = sinks || (rules_.sinking && churning) || (rules_.look_ahead && ways > 1);
    const unsigned first = revisit ? 0 : above(walk_.left);
    if (const target free = best_free(first, rules_.look_ahead ? d_ : core_)) {
      return free;
    }
    // With one slot a bucket it is evictions that lift keys towards d_max, so filling must not skimp on them.
    const lead ahead = rules_.look_ahead && (ways > 1 || churning)
                           ? look_ahead<L>(table_, walk_.key, {d_, floor, walk_.left, revisit ? 0 : core_})
                           : lead{};
    walk_.refuge = ahead.refuge;
    const target spot =
        ahead.victim ? ahead.victim : random_among(floor, rules_.look_ahead ? walk_.left : route::nowhere);
    if (spot && spot.choice < core_) {
      note(event::sank);
    }
    return spot;
  }

  target basic_bubble_up() {
    if (const target free = best_free(above(walk_.left), core_)) {
      return free;
    }
    return in_bucket(walk_.left == core_ ? core_ + 1 : core_);
  }

  target breadth_first() {
    const unsigned where = walk_.path.template next_step<L>(table_, walk_.key, d_, table_.walk_limit);
    if (where == eviction_path::none) {
      return {};
    }
    slot& cell = slot_at<L>(table_, walk_.key, where);
    const word seen = read(cell);
    return seen.meta == 0 || can_evict(table_, seen) ? target{&cell, seen, where / ways} : target{};
  }

  /// The first choice that a key evicted from `left` tries: the next one up, or the core's lowest.
  [[nodiscard]] unsigned above(unsigned left) const { return left == route::nowhere ? 0 : std::min(left + 1, core_); }

  /// A free slot among choices [first, last): the lowest, or with look-ahead the emptiest bucket's.
  target best_free(unsigned first, unsigned last) {
    target best;
    unsigned most = 0;
    const unsigned enough = rules_.look_ahead ? ways : 1;
    for (unsigned choice = first; choice < last && most < enough; ++choice) {
      if (choice == walk_.left) {
        continue;
      }
      slot* bucket = table_.bucket<L>(walk_.key, choice);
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
    slot* bucket = table_.bucket<L>(walk_.key, choice);
    if (const target free = free_in(bucket, free_ways<L>(bucket), choice)) {
      return free;
    }
    const unsigned start = walk_.roll(ways);
    for (unsigned i = 0; i < ways; ++i) {
      slot& cell = bucket[(start + i) % ways];
      if (const word seen = read(cell); seen.meta == 0 || can_evict(table_, seen)) {
        return {&cell, seen, choice};
      }
    }
    return {};
  }

  /// One step of the random eviction process over choices [floor, d_max), leaving out `skip`.
  target random_among(unsigned floor, unsigned skip) {
    const unsigned count = d_ - floor - (skip >= floor && skip < d_ ? 1 : 0);
    const unsigned start = walk_.roll(count);
    for (unsigned i = 0; i < count; ++i) {
      const unsigned choice = floor + ((start + i) % count);
      if (const target spot = in_bucket(skip >= floor && choice >= skip ? choice + 1 : choice)) {
        return spot;
      }
    }
    return {};
  }

  table& table_;
  const tuning& rules_;
  unsigned d_;
  unsigned core_;  ///< the lowest choice in the core
  route& walk_;
};

}  // namespace bubble::detail
