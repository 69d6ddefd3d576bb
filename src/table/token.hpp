#pragma once

// A claim has a token in the place of a payload. Each token is unique, so a CAS on one claim can never hit a later
// claim for the same key. The token of a swap also tells helpers which hand the victim has gone to.
//
//   a claim on a free slot   0 | the thread (21 bits)        | its count of claims (42 bits)
//   a claim by a swap        1 | the victim's hand (21 bits) | that hand's sequence (42 bits)

#include <bubble/detail/memory/hazards.hpp>
#include <bubble/detail/table/hand.hpp>

namespace bubble::detail {

inline constexpr unsigned max_hands = 1U << 20U;

inline constexpr unsigned token_count_bits = 42;
inline constexpr u64 token_count_mask = (u64{1} << token_count_bits) - 1;
inline constexpr u64 token_swap_bit = u64{1} << 63U;

BUBBLE_INLINE u64 free_slot_token(thread_state& self) {
  return (u64{self.index} << token_count_bits) | (++self.claims & token_count_mask);
}

BUBBLE_INLINE constexpr u64 swap_token(u64 hand_index, word leaving) {
  return token_swap_bit | (hand_index << token_count_bits) | ((leaving.meta >> sequence_shift) & token_count_mask);
}

BUBBLE_INLINE constexpr bool has_victim(u64 token) { return (token & token_swap_bit) != 0; }
BUBBLE_INLINE constexpr u64 victim_hand(u64 token) { return (token & ~token_swap_bit) >> token_count_bits; }

}  // namespace bubble::detail
