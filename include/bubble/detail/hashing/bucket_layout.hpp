#pragma once

// Which buckets a key word may lie in, and how a slot and its bucket give the key word back.

#include <array>
#include <bubble/detail/platform/word.hpp>
#include <concepts>
#include <cstddef>

namespace bubble::detail {

/// What the code that sizes tables needs to know about a layout.
struct layout_limits {
  unsigned ways;         ///< the slots in a bucket
  unsigned max_choices;  ///< the most choices that a slot's choice field can name
  unsigned min_slots;    ///< the least table whose buckets imply all the key bits that a slot leaves out
};

/// A table divides the 64-bit values evenly among its buckets.
struct table_geometry {
  u64 buckets = 0;
  u64 stride = 0;  ///< how many values each bucket gets, rounded down

  static constexpr table_geometry of(u64 buckets) { return {buckets, static_cast<u64>((u128{1} << 64U) / buckets)}; }

  [[nodiscard]] BUBBLE_INLINE constexpr std::size_t bucket_for(u64 value) const {
    return static_cast<std::size_t>((u128{value} * buckets) >> 64U);
  }
};

/// Returns 1 + factor * unit for each factor.
template <std::size_t Count>
constexpr std::array<u64, Count> one_plus(const std::array<std::uint32_t, Count>& factors, u64 unit) {
  std::array<u64, Count> all{};
  for (std::size_t i = 0; i < Count; ++i) {
    all[i] = 1 + (factors[i] * unit);
  }
  return all;
}

/// Choice i of key word h is the bucket for h * K_i. Each multiplier K_i is 1 modulo 2^32. That leaves the low half of
/// h, its fingerprint, the same in every choice, and it makes the inverse of K_i a mere change of sign.
template <unsigned Ways, unsigned ChoiceBits>
struct bucket_layout {
  static constexpr unsigned kind_bits = 3;
  /// A slot keeps this many of a key word's low bits. Its bucket implies the rest.
  static constexpr unsigned key_bits = 64 - kind_bits - ChoiceBits;
  static constexpr layout_limits limits{
      .ways = Ways, .max_choices = 1U << ChoiceBits, .min_slots = Ways << (64 - key_bits)};

  BUBBLE_INLINE static constexpr std::size_t bucket_of(u64 key, unsigned choice, table_geometry geometry) {
    return geometry.bucket_for(key * multipliers[choice]);
  }

  /// Returns the key word that has the low `key_bits` of `bits`, and that has `bucket` as its `choice`.
  BUBBLE_INLINE static constexpr u64 key_of(u64 bits, unsigned choice, std::size_t bucket, table_geometry geometry) {
    // The product h * K_i lies less than 2^key_bits above `floor`, so its low bits identify it.
    const u64 floor = bucket * geometry.stride;
    const u64 above_floor = ((bits * multipliers[choice]) - floor) & ((u64{1} << key_bits) - 1);
    return (floor + above_floor) * inverses[choice];
  }

 private:
  // These are the high halves of the K_i. The first two are 0 and 1, in either order, so that the first phase needs no
  // multiplication for them. The rest are arbitrary odd numbers.
  static constexpr std::array<std::uint32_t, 16> factors{
      Ways > 1,   Ways == 1,  0x9e3779b1, 0x6a09e667, 0xbb67ae85, 0x3c6ef373, 0xa54ff53b, 0x510e527f,
      0x9b05688d, 0x1f83d9ab, 0x5be0cd19, 0xcbbb9d5d, 0x629a292b, 0x9159015b, 0x152fecd9, 0x67332667};
  BUBBLE_LOCAL static constexpr auto multipliers = one_plus(factors, u64{1} << 32U);
  BUBBLE_LOCAL static constexpr auto inverses = one_plus(factors, -(u64{1} << 32U));
};

/// What the table needs of a layout. The Relacy checks have tiny ones of their own.
template <class L>
concept layout = requires(u64 key, unsigned choice, std::size_t bucket, table_geometry geometry) {
  { L::limits } -> std::convertible_to<layout_limits>;
  { L::key_bits } -> std::convertible_to<unsigned>;
  { L::bucket_of(key, choice, geometry) } -> std::same_as<std::size_t>;
  { L::key_of(key, choice, bucket, geometry) } -> std::same_as<u64>;
};

}  // namespace bubble::detail
