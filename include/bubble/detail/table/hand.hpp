#pragma once

// A hand holds an evicted key while that is between two slots, so that other threads can still read and change it. A
// key word picks its one hand by its low bits. The hand's state is an atomic word:
//
//   meta     63..10     9..4       3..0
//            sequence   position   status
//   payload  the key's payload; but its key word while `taken`, and 0 while `free`
//
// A position names one of a key's slots, as choice * ways + way. The thread that takes a free hand is its owner.

#include <bubble/detail/table/slot.hpp>

namespace bubble::detail {

/// Where the hand's key is, and what that demands of a thread that seeks the key.
enum class hand_status : unsigned {
  /// The hand has no key and no owner. Anyone may take it.
  free,
  /// The owner has picked a victim, which is still in its slot. Others need do nothing.
  taken,
  /// The key is in the slot at `position`, or the swap has just replaced it there. A thread that misses the key must
  /// settle that slot, and look again if the hand then changes.
  leaving,
  /// The key lives here, where anyone may read, replace or erase it. The owner is finding it a slot.
  held,
  /// As `held`, but the hand has no owner. Anyone may become its owner and walk on.
  stashed,
  /// The payload is fixed, and the key has a claim at `position`. Anyone must settle that slot before looking for it.
  landing,
  /// The key was erased while it was held. Only the owner may free the hand.
  gone,
  /// As for a slot.
  frozen,
  /// As for a slot.
  moved,
};

inline constexpr unsigned position_shift = 4;
inline constexpr unsigned sequence_shift = 10;

BUBBLE_INLINE constexpr hand_status status_of(u64 meta) {
  return static_cast<hand_status>(meta & ((1U << position_shift) - 1));
}

/// Whether the key's current payload is in the hand, and so in no slot: the One holder invariant.
BUBBLE_INLINE constexpr bool holds_key(hand_status what) {
  return what == hand_status::held || what == hand_status::stashed || what == hand_status::frozen;
}

BUBBLE_INLINE constexpr unsigned position_of(u64 meta) {
  return static_cast<unsigned>(meta & ((1U << sequence_shift) - 1)) >> position_shift;
}

/// The state that follows `state`. Every change of status raises the sequence, which keeps the Moves show invariant.
BUBBLE_INLINE constexpr word next_state(word state, hand_status what, unsigned position = 0) {
  const u64 sequence = (state.meta >> sequence_shift) + 1;
  return {(sequence << sequence_shift) | (position << position_shift) | static_cast<unsigned>(what), state.payload};
}

/// A free hand drops its payload. A leak checker would otherwise take it for a pointer that the map still holds.
BUBBLE_INLINE constexpr word freed(word state) { return {next_state(state, hand_status::free).meta, 0}; }

struct alignas(32) hand {
  atomic_word state;
  atomic<u64> key_word{0};
  atomic<u64> watch{0};  ///< tells scans that the hand was taken: see src/table/scan_signals.hpp

  /// The result belongs to a state that was read before, if that was past `taken` and the sequence has not changed.
  [[nodiscard]] BUBBLE_INLINE u64 key() const {
    // This pairs with set_key, so a thread that reads a later owner's key also sees that the state has changed.
    return key_word.load(std::memory_order_acquire);
  }

  BUBBLE_INLINE void set_key(u64 key) {
    // This publishes the `taken` state to key().
    key_word.store(key, std::memory_order_release);
  }

  /// Needs no CAS, because it is only for the states that nobody but the owner may end: taken, leaving before the swap,
  /// landing and gone.
  BUBBLE_INLINE void set_state(word known, word desired) {
    // This publishes the key word (on leaving) or the key's new slot (on freeing) to read() and read_meta().
    state.store(known, desired, std::memory_order_release);
  }
};

}  // namespace bubble::detail
