#pragma once

// A hand holds a key between two slots. Its state word:
//
//   meta     63..10     9..4                  3..0
//            sequence   where (choice, way)   phase
//   payload  the key's payload; while taken, its key word; while free, 0

#include <bubble/detail/table/slot.hpp>

namespace bubble::detail {

enum class hand_status : unsigned {
  free,
  taken,    ///< the owner is about to name a victim, which is still in its slot
  leaving,  ///< the key is in slot `where`, or a claim there has just replaced it
  held,     ///< the key lives here; the owner is finding it a slot
  stashed,  ///< the key lives here, with no owner
  landing,  ///< the payload is fixed: make the claim at `where` live before looking
  gone,     ///< erased while held; the owner frees the hand
  frozen,   ///< as for a slot
  moved,    ///< as for a slot
};

inline constexpr unsigned position_shift = 4;
inline constexpr unsigned sequence_shift = 10;

BUBBLE_INLINE constexpr hand_status status_of(u64 meta) {
  return static_cast<hand_status>(meta & ((1U << position_shift) - 1));
}

/// Whether the hand is its key's one holder.
BUBBLE_INLINE constexpr bool holds_key(hand_status what) {
  return what == hand_status::held || what == hand_status::stashed || what == hand_status::frozen;
}

BUBBLE_INLINE constexpr unsigned position_of(u64 meta) {
  return static_cast<unsigned>(meta & ((1U << sequence_shift) - 1)) >> position_shift;
}

/// The state after `state`. The sequence always rises: the Moves show invariant.
BUBBLE_INLINE constexpr word next_state(word state, hand_status what, unsigned position = 0) {
  return {(((state.meta >> sequence_shift) + 1) << sequence_shift) | (position << position_shift) |
              static_cast<unsigned>(what),
          state.payload};
}

/// A free hand drops its payload, or a leak checker would take that for a pointer that the map still holds.
BUBBLE_INLINE constexpr word freed(word state) { return {next_state(state, hand_status::free).meta, 0}; }

struct alignas(32) hand {
  atomic_word state;
  atomic<u64> key_word{0};
  atomic<u64> watch{0};  ///< see src/table/watches.hpp

  /// Meaningful from `leaving` on, while the state keeps its sequence.
  [[nodiscard]] BUBBLE_INLINE u64 key() const {
    // Pairs with set_key: whoever reads a later key also sees that the state has changed.
    return key_word.load(std::memory_order_acquire);
  }

  BUBBLE_INLINE void set_key(u64 key) {
    // Publishes the `taken` state to key().
    key_word.store(key, std::memory_order_release);
  }

  /// For the phases that only the owner ends: taken, leaving before the swap, landing and gone.
  BUBBLE_INLINE void set_state(word known, word desired) {
    // Publishes the key (leaving) or the landed slot (free) to read() and read_meta().
    state.store(known, desired, std::memory_order_release);
  }
};

}  // namespace bubble::detail
