#pragma once

// The seeded bijection from a key, or its hash, to a key word. Each byte swap hands the well-mixed top
// of one product to the bottom of the next. With only two products, keys with a power-of-two stride
// keep enough structure to lower the load threshold by a tenth.

#include <bubble/detail/platform/native.hpp>

namespace bubble::detail {

inline constexpr u64 mix_first = 0x9e3779b97f4a7c15;
inline constexpr u64 mix_second = 0xd6e8feb86659fd93;

/// Modulo 2^64, by Newton's iteration.
consteval u64 inverse_of(u64 odd) {
  u64 inverse = odd;
  while (inverse * odd != 1) {
    inverse *= 2 - (odd * inverse);
  }
  return inverse;
}

BUBBLE_INLINE u64 mix(u64 bits, u64 seed) {
  return native::opaque(__builtin_bswap64(__builtin_bswap64((bits ^ seed) * mix_first) * mix_second) * mix_first);
}

BUBBLE_INLINE constexpr u64 unmix(u64 key, u64 seed) {
  constexpr u64 undo_first = inverse_of(mix_first);
  return (__builtin_bswap64(__builtin_bswap64(key * undo_first) * inverse_of(mix_second)) * undo_first) ^ seed;
}

}  // namespace bubble::detail
