#pragma once

#include "table/policies/shortest_path.hpp"

namespace bubble::detail {

/// What a walk carries from one eviction to the next. It is private to the walker's thread.
struct walk_progress {
  static constexpr unsigned nowhere = ~0U;

  u64 key;                       ///< the key that needs a slot now
  u64 dice;                      ///< seeded from the first key, so that a map with a given seed repeats itself
  unsigned came_from = nowhere;  ///< the choice that `key` was evicted from
  unsigned swaps = 0;
  target vacancy;      ///< a free slot that look-ahead has seen for the next victim
  eviction_path path;  ///< only for the breadth-first policy

  explicit walk_progress(u64 first_key, u64 salt = 0) : key(first_key), dice(first_key + salt) {}

  /// Begins another walk, with other rolls of the dice.
  void restart(u64 first_key) {
    key = first_key;
    dice += first_key;
    came_from = nowhere;
    swaps = 0;
    vacancy = {};
    path.forget();
  }

  /// Returns a uniform random number below `bound`.
  unsigned roll(unsigned bound) {
    dice = (dice * 0xd1342543de82ef95) + 1;
    return static_cast<unsigned>(((dice >> 32U) * bound) >> 32U);
  }

  /// Notes that the key has swapped with `victim`, which lay at its own choice `choice`.
  void pass_to(u64 victim, unsigned choice) {
    key = victim;
    came_from = choice;
    ++swaps;
  }
};

}  // namespace bubble::detail
