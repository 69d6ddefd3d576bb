#pragma once

// A hand holds a key between two slots. Its state word:
//
//   meta     63..10     9..4                  3..0
//            sequence   where (choice, way)   phase
//   payload  the key's payload; while taken, its key word; while free, 0

#include <bubble/detail/table/slot.hpp>

namespace bubble::detail {

enum class phase : unsigned {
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

inline constexpr unsigned where_shift = 4;
inline constexpr unsigned sequence_shift = 10;

BUBBLE_INLINE constexpr phase phase_of(u64 meta) { return static_cast<phase>(meta & ((1U << where_shift) - 1)); }

/// Whether the hand is its key's one holder.
BUBBLE_INLINE constexpr bool holds_key(phase what) {
  return what == phase::held || what == phase::stashed || what == phase::frozen;
}

BUBBLE_INLINE constexpr unsigned where_of(u64 meta) {
  return static_cast<unsigned>(meta & ((1U << sequence_shift) - 1)) >> where_shift;
}

/// The state after `state`. The sequence always rises: the Moves show invariant.
BUBBLE_INLINE constexpr word next_state(word state, phase what, unsigned where = 0) {
  return {
      (((state.meta >> sequence_shift) + 1) << sequence_shift) | (where << where_shift) | static_cast<unsigned>(what),
      state.payload};
}

/// A free hand drops its payload, or a leak checker would take that for a pointer that the map still holds.
BUBBLE_INLINE constexpr word freed(word state) { return {next_state(state, phase::free).meta, 0}; }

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
