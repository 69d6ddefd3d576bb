#pragma once

// Turns a key, or its hash, into a key word. The function is a bijection for every seed, so a map with word-sized keys
// can store the key word alone and get the key back from it.
//
// A product mixes its top bits well and its bottom bits badly, so a byte swap hands the top of each product to the
// bottom of the next. It takes three. After two, keys with a power-of-two stride keep enough structure that a table
// fills up a tenth sooner.

#include <bubble/detail/platform/word.hpp>

namespace bubble::detail {

/// All three products use this one factor, which then needs only one register.
inline constexpr u64 mix_factor = 0xd6e8feb86659fd93;

/// The multiplicative inverse modulo 2^64, by Newton's iteration.
consteval u64 inverse_of(u64 odd) {
  u64 inverse = odd;
  while (inverse * odd != 1) {
    inverse *= 2 - (odd * inverse);
  }
  return inverse;
}

BUBBLE_INLINE constexpr u64 three_products(u64 bits, u64 factor) {
  return BUBBLE_SWAP_BYTES(BUBBLE_SWAP_BYTES(bits * factor) * factor) * factor;
}

BUBBLE_INLINE constexpr u64 mix(u64 bits, u64 seed) { return three_products(bits ^ seed, mix_factor); }

BUBBLE_INLINE constexpr u64 unmix(u64 key, u64 seed) { return three_products(key, inverse_of(mix_factor)) ^ seed; }

}  // namespace bubble::detail
