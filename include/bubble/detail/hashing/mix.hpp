#pragma once

// The seeded bijection from a key, or its hash, to a key word. Each byte swap hands the well-mixed top
// of one product to the bottom of the next. With only two products, keys with a power-of-two stride
// keep enough structure to lower the load threshold by a tenth.

#include <bubble/detail/platform/arithmetic.hpp>

namespace bubble::detail {

/// One factor for all three products takes one register.
inline constexpr u64 mix_factor = 0xd6e8feb86659fd93;

/// Modulo 2^64, by Newton's iteration.
consteval u64 inverse_of(u64 odd) {
  u64 inverse = odd;
  while (inverse * odd != 1) {
    inverse *= 2 - (odd * inverse);
  }
  return inverse;
}

BUBBLE_INLINE constexpr u64 three_products(u64 bits, u64 factor) {
  return __builtin_bswap64(__builtin_bswap64(bits * factor) * factor) * factor;
}

BUBBLE_INLINE u64 mix(u64 bits, u64 seed) { return native::opaque(three_products(bits ^ seed, mix_factor)); }

BUBBLE_INLINE constexpr u64 unmix(u64 key, u64 seed) { return three_products(key, inverse_of(mix_factor)) ^ seed; }

}  // namespace bubble::detail
