#pragma once

#include "table/policies/shortest_path.hpp"

namespace bubble::detail {

/// One walk's progress.
struct walk_progress {
  static constexpr unsigned nowhere = ~0U;

  u64 key;                  ///< the key that needs a slot
  u64 dice;                 ///< seeded from the key, so a map with a given seed repeats itself
  unsigned left = nowhere;  ///< the choice that it was evicted from
  unsigned swaps = 0;
  target vacancy;  ///< a free slot that look-ahead saw for the next victim
  eviction_path path;

  explicit walk_progress(u64 first_key, u64 salt = 0) : key(first_key), dice(first_key + salt) {}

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

}  // namespace bubble::detail
