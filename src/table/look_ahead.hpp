#pragma once

// Finding free slots, and victims that have a free slot of their own to go to. Looking ahead pays because its cache
// misses overlap, while each swap of a blind walk costs five CASes and then a cache miss.

#include <array>
#include <bit>

#include "table/claims.hpp"

namespace bubble::detail {

/// A mask of the bucket's slots that seem to be empty.
template <layout L>
BUBBLE_INLINE unsigned free_ways(const slot* bucket) {
  note(event::probe);
  return read_fingerprints<L>(bucket).blank();
}

/// Counts the bits of such a mask by a table of 16 digits. Without -mpopcnt, std::popcount would be a function call.
BUBBLE_INLINE constexpr unsigned count_ways(unsigned mask) {
  return static_cast<unsigned>(0x4332322132212110ULL >> (4 * mask)) & 7U;
}

/// The first slot of the mask `ways` that really is empty, if there is one.
BUBBLE_INLINE target free_in(slot* bucket, unsigned ways, unsigned choice) {
  for (; ways != 0; ways &= ways - 1) {
    slot& cell = bucket[std::countr_zero(ways)];
    if (const word seen{read_meta(cell)}; kind_of(seen.meta) == kind::empty) {
      return {&cell, seen, choice};
    }
  }
  return {};
}

/// A key can be evicted if it is live and its hand is free. One that a scan is watching is taken only as a last resort.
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
  target vacancy;  ///< a free slot for the victim
};

/// Whether a vacancy that look-ahead found is in a bucket of this key. The victim's slot may have got another key
/// since.
template <layout L>
BUBBLE_INLINE bool suits(const target& vacancy, table& t, u64 key) {
  return vacancy && L::bucket_of(key, vacancy.choice, t.geometry) ==
                        static_cast<std::size_t>(vacancy.cell - t.slots()) / L::limits.ways;
}

struct look_ahead_range {
  unsigned d_max;
  unsigned floor = 0;         ///< victims are sought in the key's choices from this one up
  unsigned skip;              ///< but not in this one
  unsigned victim_floor = 0;  ///< a victim may go to any higher choice, or to a lower one from this one up
};

/// Finds a victim for `key` that has a vacancy, if there is one among the first few.
template <layout L>
BUBBLE_INLINE eviction_plan look_ahead(table& t, u64 key, look_ahead_range range) {
  constexpr unsigned ways = L::limits.ways;
  struct option {
    slot* occupant;
    slot* other_bucket;
    unsigned choice;
    unsigned other_choice;
  };
  // The first loop starts to fetch the occupants' other buckets, and the second reads them.
  std::array<option, 16> options;
  unsigned count = 0;
  const table_geometry geometry = t.geometry;
  BUBBLE_UNROLL(2)
  for (unsigned choice = range.floor; choice < range.d_max; ++choice) {
    if (choice == range.skip) {
      continue;
    }
    const std::size_t index = L::bucket_of(key, choice, geometry);
    BUBBLE_UNROLL(4)
    for (unsigned way = 0; way < ways; ++way) {
      slot& cell = t.slots()[(index * ways) + way];
      const u64 meta = read_meta(cell);
      const unsigned at = choice_of<L>(meta);
      const u64 occupant = L::key_of(meta, at, index, geometry);
      native::prefetch_to_write(&t.hand_of(meta));
      for (unsigned step = 1; step < range.d_max && count < options.size(); ++step) {
        const unsigned other = (at + step) % range.d_max;
        if (other >= range.victim_floor || other > at) {
          slot* other_bucket = t.slots() + (L::bucket_of(occupant, other, geometry) * ways);
          native::prefetch_to_write(other_bucket);
          options[count++] = {&cell, other_bucket, choice, other};
        }
      }
    }
  }
  for (const option& each : std::span(options).first(count)) {
    if (const target vacancy = free_in(each.other_bucket, free_ways<L>(each.other_bucket), each.other_choice)) {
      if (const word seen = read(*each.occupant); can_evict(t, seen)) {
        return {{each.occupant, seen, each.choice}, vacancy};
      }
    }
  }
  return {};
}

}  // namespace bubble::detail
