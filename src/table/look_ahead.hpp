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
    slot& cell = bucket[std::countr_zero(ways)];
    if (const word seen = read(cell); kind_of(seen.meta) == kind::empty) {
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
  const bool free = phase_of(read_meta(carrier.state)) == phase::free;
  if (!free) {
    note(event::hand_busy);
  }
  return free && (last_resort || !is_watched(carrier));
}

struct lead {
  target victim;
  target vacancy;
};

/// Whether look-ahead found a vacancy, and for this key: the victim's slot may have changed hands meanwhile.
template <layout L>
BUBBLE_INLINE bool suits(const target& vacancy, table& t, u64 key) {
  return vacancy && L::bucket_of(key, vacancy.choice, t.size) ==
                        static_cast<std::size_t>(vacancy.cell - t.slots()) / L::limits.ways;
}

struct look_ahead_range {
  unsigned d_max;
  unsigned floor;  ///< victims are at this choice of the key or above...
  unsigned skip;   ///< ...but not at this one
  unsigned core;   ///< a victim goes up, or to a choice from this one on
};

template <layout L>
BUBBLE_INLINE lead look_ahead(table& t, u64 key, look_ahead_range range) {
  constexpr unsigned ways = L::limits.ways;
  struct option {
    slot* occupant;
    slot* vacancy;
    unsigned choice;
    unsigned vacancy_choice;
  };
  std::array<option, 16> options;
  unsigned count = 0;
  const extent size = t.size;
#pragma GCC unroll 2
  for (unsigned choice = range.floor; choice < range.d_max; ++choice) {
    if (choice == range.skip) {
      continue;
    }
    const std::size_t index = L::bucket_of(key, choice, size);
#pragma GCC unroll 4
    for (unsigned way = 0; way < ways; ++way) {
      slot& cell = t.slots()[(index * ways) + way];
      const u64 meta = read_meta(cell);
      const unsigned at = choice_of<L>(meta);
      const u64 occupant = L::key_of(meta, at, index, size);
      for (unsigned step = 1; step < range.d_max && count < options.size(); ++step) {
        const unsigned other = (at + step) % range.d_max;
        if (other >= range.core || other > at) {
          slot* vacancy = t.slots() + (L::bucket_of(occupant, other, size) * ways);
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

/// Of a mask with `Ways` bits to a bucket, the bits that have a set one above them in their bucket.
template <unsigned Ways>
BUBBLE_INLINE constexpr unsigned beside_another(unsigned mask) {
  constexpr unsigned each_bucket = ((1U << (Ways * Ways)) - 1) / ((1U << Ways) - 1);
  unsigned result = 0;
#pragma GCC unroll 3
  for (unsigned distance = 1; distance < Ways; ++distance) {
    result |= (mask >> distance) & (((1U << (Ways - distance)) - 1) * each_bucket);
  }
  return result;
}

/// The same for one bucket of a key in a table with two choices, where the first bucket will mostly do. It asks at once
/// to own every line that the swap and the landing may write, so that they need no further trip to another core.
template <layout L>
BUBBLE_INLINE lead look_ahead_from(table& t, u64 key, unsigned choice) {
  constexpr unsigned ways = L::limits.ways;
  const extent size = t.size;
  const std::size_t index = L::bucket_of(key, choice, size);
  slot* const bucket = t.slots() + (index * ways);
  std::array<slot*, ways> others;
#pragma GCC unroll 4
  for (unsigned way = 0; way < ways; ++way) {
    const u64 meta = read_meta(bucket[way]);
    const unsigned at = choice_of<L>(meta) % 2;
    others[way] = t.slots() + (L::bucket_of(L::key_of(meta, at, index, size), 1 - at, size) * ways);
    native::prefetch_to_write(others[way]);
    native::prefetch_to_write(&t.hand_of(meta));
  }
  unsigned free = 0;
#pragma GCC unroll 4
  for (unsigned way = 0; way < ways; ++way) {
    free |= free_ways<L>(others[way]) << (way * ways);
  }
  // Taking a bucket's last free slot would make more inserts evict.
  const unsigned spare = free & beside_another<ways>(free);
  free = spare != 0 ? spare : free;
  for (; free != 0; free &= free - 1) {
    const u64 bit = native::lowest_bit(free);
    const u64 way = bit / ways;
    const target victim{bucket + way, read(bucket[way]), choice};
    slot& cell = others[way][bit % ways];
    const target vacancy{&cell, read(cell), 1 - (choice_of<L>(victim.seen.meta) % 2)};
    if (BUBBLE_SURELY(vacancy.is_free() && can_evict(t, victim.seen))) {
      return {victim, vacancy};
    }
  }
  return {};
}

}  // namespace bubble::detail
