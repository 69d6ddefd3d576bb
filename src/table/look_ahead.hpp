#pragma once

// Choosing a victim that has a free slot to go to. A swap costs five CASes, while the cache misses
// taken here overlap.

#include <algorithm>
#include <array>
#include <bit>

#include "table/claims.hpp"

namespace bubble::detail {

template <layout L>
BUBBLE_INLINE unsigned free_ways(const slot* bucket) {
  note(event::probe);
  return read_fingerprints<L>(bucket).blank();
}

BUBBLE_INLINE target free_in(slot* bucket, unsigned ways, unsigned choice) {
  for (; ways != 0; ways &= ways - 1) {
    slot& cell = bucket[native::lowest_bit(ways)];
    if (const word seen{read_meta(cell)}; kind_of(seen.meta) == kind::empty) {
      return {&cell, seen, choice};
    }
  }
  return {};
}

/// A key that a scan is gathering is spared, unless there is no other.
BUBBLE_INLINE bool can_evict(const table& t, word seen, bool last_resort = false) {
  if (kind_of(seen.meta) != kind::live) {
    return false;
  }
  const hand& carrier = t.hand_of(seen.meta);
  const bool free = status_of(read_meta(carrier.state)) == hand_status::free;
  if (!free) {
    note(event::hand_busy);
  }
  return free && (last_resort || !is_watched(carrier));
}

struct eviction_plan {
  target victim;
  target vacancy;
};

/// Whether look-ahead found a vacancy, and for this key: the victim's slot may have changed hands meanwhile.
template <layout L>
BUBBLE_INLINE bool suits(const target& vacancy, table& t, u64 key) {
  return vacancy && L::bucket_of(key, vacancy.choice, t.geometry) ==
                        static_cast<std::size_t>(vacancy.cell - t.slots()) / L::limits.ways;
}

struct look_ahead_range {
  unsigned d_max;
  unsigned floor;  ///< victims are at this choice of the key or above...
  unsigned skip;   ///< ...but not at this one
  unsigned core;   ///< a victim goes up, or to a choice from this one on
};

template <layout L>
BUBBLE_INLINE eviction_plan look_ahead(table& t, u64 key, look_ahead_range range) {
  constexpr unsigned ways = L::limits.ways;
  struct option {
    slot* occupant;
    slot* vacancy;
    unsigned choice;
    unsigned vacancy_choice;
  };
  std::array<option, 16> options;
  unsigned count = 0;
  const table_geometry geometry = t.geometry;
#pragma GCC unroll 2
  for (unsigned choice = range.floor; choice < range.d_max; ++choice) {
    if (choice == range.skip) {
      continue;
    }
    const std::size_t index = L::bucket_of(key, choice, geometry);
#pragma GCC unroll 4
    for (unsigned way = 0; way < ways; ++way) {
      slot& cell = t.slots()[(index * ways) + way];
      const u64 meta = read_meta(cell);
      const unsigned at = choice_of<L>(meta);
      const u64 occupant = L::key_of(meta, at, index, geometry);
      for (unsigned step = 1; step < range.d_max && count < options.size(); ++step) {
        const unsigned other = (at + step) % range.d_max;
        if (other >= range.core || other > at) {
          slot* vacancy = t.slots() + (L::bucket_of(occupant, other, geometry) * ways);
          __builtin_prefetch(vacancy);
          options[count++] = {&cell, vacancy, choice, other};
        }
      }
    }
  }
  for (const option& each : std::span(options).first(count)) {
    if (const target vacancy = free_in(each.vacancy, free_ways<L>(each.vacancy), each.vacancy_choice)) {
      if (const word seen = read(*each.occupant); can_evict(t, seen)) {
        native::prefetch_to_write(vacancy.cell);
        return {{each.occupant, seen, each.choice}, vacancy};
      }
    }
  }
  return {};
}

/// The same for one bucket of a key in a table with two choices. Making one starts on its occupants' other buckets, so
/// two can wait for theirs together. Each line that may be written is fetched ready for that.
template <layout L>
class outlook {
 public:
  BUBBLE_INLINE outlook(table& t, u64 key, unsigned choice) : choice_(choice) {
    const table_geometry geometry = t.geometry;
    const std::size_t index = L::bucket_of(key, choice, geometry);
    bucket_ = t.slots() + (index * ways);
#pragma GCC unroll 4
    for (unsigned way = 0; way < ways; ++way) {
      const u64 meta = read_meta(bucket_[way]);
      const unsigned at = choice_of<L>(meta) % 2;
      others_[way] = t.slots() + (L::bucket_of(L::key_of(meta, at, index, geometry), 1 - at, geometry) * ways);
      native::prefetch_to_write(others_[way]);
    }
  }

  /// The first victim that has a vacancy. Choosing the roomiest would mean waiting for the slowest line.
  [[nodiscard]] BUBBLE_INLINE eviction_plan find(const table& t) const {
#pragma GCC unroll 4
    for (unsigned way = 0; way < ways; ++way) {
      native::prefetch_to_write(&t.hand_of(read_meta(bucket_[way])));
    }
    for (unsigned way = 0; way < ways; ++way) {
      if (target vacancy = free_in(others_[way], free_ways<L>(others_[way]), 0)) {
        if (const word seen = read(bucket_[way]); BUBBLE_SURELY(can_evict(t, seen))) {
          vacancy.choice = 1 - (choice_of<L>(seen.meta) % 2);
          return {{bucket_ + way, seen, choice_}, vacancy};
        }
      }
    }
    return {};
  }

 private:
  static constexpr unsigned ways = L::limits.ways;

  slot* bucket_ = nullptr;
  unsigned choice_;
  std::array<slot*, ways> others_;
};

}  // namespace bubble::detail
