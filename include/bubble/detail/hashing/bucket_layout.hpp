#pragma once

// Where a key may go: the layouts, and the buckets that each gives a key word.

#include <algorithm>
#include <array>
#include <bubble/detail/platform/arithmetic.hpp>
#include <concepts>
#include <cstddef>

namespace bubble::detail {

/// What the code that sizes tables needs to know of a layout.
struct layout_limits {
  unsigned ways;                ///< slots in a bucket
  unsigned max_choices;         ///< as many as the slot word's choice field can name
  unsigned min_slots;           ///< enough buckets to imply the key bits that a slot drops
  unsigned chunk_slots;         ///< what one write sweeps during a migration
  unsigned stash_retry_period;  ///< writes between attempts to drain the stash
  unsigned patience;  ///< tries before a scan stops evictions; its square, lookups between looks at a migration
};

/// The top choice of the first phase.
inline constexpr unsigned home_choice = 1;

/// A table's bucket count, with the width of the range of 64-bit values that maps to each bucket.
struct table_geometry {
  u64 buckets = 0;
  u64 stride = 0;

  static constexpr table_geometry of(u64 buckets) { return {buckets, static_cast<u64>((u128{1} << 64U) / buckets)}; }

  /// The least of the values that map to the bucket.
  [[nodiscard]] constexpr u64 place_of(u64 bucket) const {
    return static_cast<u64>(((u128{bucket} << 64U) + buckets - 1) / buckets);
  }
};

/// 1 + factor * unit, for each factor.
template <std::size_t Count>
constexpr std::array<u64, Count> one_plus(const std::array<std::uint32_t, Count>& factors, u64 unit) {
  std::array<u64, Count> all{};
  for (std::size_t i = 0; i < Count; ++i) {
    all[i] = 1 + (factors[i] * unit);
  }
  return all;
}

/// Positions: choice i (from 0) of key word h is bucket mulhi(h * K_i, buckets). Each K_i is 1
/// modulo 2^32, so it is inverted by a sign change and leaves the low half of h, the fingerprint,
/// the same in every choice.
template <unsigned Ways, unsigned ChoiceBits>
struct bucket_layout {
  static constexpr unsigned kind_bits = 3;
  static constexpr unsigned key_bits = 64 - kind_bits - ChoiceBits;
  static constexpr layout_limits limits{.ways = Ways,
                                        .max_choices = 1U << ChoiceBits,
                                        .min_slots = Ways << (64 - key_bits),
                                        .chunk_slots = 256,
                                        .stash_retry_period = 4,
                                        .patience = 12};

  BUBBLE_INLINE static u64 place_of(u64 key, unsigned choice, table_geometry /*geometry*/) {
    constexpr u64 shift_and_add = (u64{1} << 32U) + 1;
    const u64 factor = multipliers[choice];
    return __builtin_constant_p(choice) && factor == shift_and_add ? native::times<shift_and_add>(key) : key * factor;
  }

  BUBBLE_INLINE static std::size_t bucket_of(u64 key, unsigned choice, table_geometry geometry) {
    return static_cast<std::size_t>(native::high_product(place_of(key, choice, geometry), geometry.buckets));
  }

  /// The key word whose low `key_bits` are those of `bits` and whose `choice` is `bucket`.
  BUBBLE_INLINE static constexpr u64 key_of(u64 bits, unsigned choice, std::size_t bucket, table_geometry geometry) {
    // h * K_i lies less than 2^key_bits above `floor`, so its low bits identify it.
    const u64 floor = bucket * geometry.stride;
    return (floor + (((bits * multipliers[choice]) - floor) & ((u64{1} << key_bits) - 1))) * inverses[choice];
  }

  /// `key_of` may be given the first of a run of so many buckets in place of the key's own.
  BUBBLE_INLINE static constexpr std::size_t buckets_told_apart(table_geometry geometry) {
    return std::max<std::size_t>(geometry.buckets >> (65 - key_bits), 1);
  }

  /// How far the place of a key that is at one of the first two choices lies before that of the other.
  BUBBLE_INLINE static constexpr u64 step_to_other(u64 meta, table_geometry /*geometry*/) {
    const u64 back = static_cast<u64>(static_cast<std::int64_t>(meta << (63 - key_bits)) >> 63U) ^ -u64{factors[0]};
    return ((meta << 32U) ^ back) - back;
  }

 private:
  // The high halves of the K_i. With 0 and 1 first, a home costs no multiplication and `step_to_other` is a shift; the
  // rest are arbitrary odd numbers.
  static constexpr std::array<std::uint32_t, 16> factors{
      Ways > 1,   Ways == 1,  0x9e3779b1, 0x6a09e667, 0xbb67ae85, 0x3c6ef373, 0xa54ff53b, 0x510e527f,
      0x9b05688d, 0x1f83d9ab, 0x5be0cd19, 0xcbbb9d5d, 0x629a292b, 0x9159015b, 0x152fecd9, 0x67332667};
  BUBBLE_LOCAL static constexpr auto multipliers = one_plus(factors, u64{1} << 32U);
  BUBBLE_LOCAL static constexpr auto inverses = one_plus(factors, -(u64{1} << 32U));
};

template <class L>
concept layout = std::convertible_to<decltype(L::limits), layout_limits> &&
                 requires(u64 key, unsigned choice, table_geometry geometry) {
                   { L::key_bits } -> std::convertible_to<unsigned>;
                   { L::place_of(key, choice, geometry) } -> std::same_as<u64>;
                   { L::bucket_of(key, choice, geometry) } -> std::same_as<std::size_t>;
                   { L::step_to_other(key, geometry) } -> std::same_as<u64>;
                   { L::buckets_told_apart(geometry) } -> std::same_as<std::size_t>;
                   { L::key_of(key, choice, std::size_t{}, geometry) } -> std::same_as<u64>;
                 };

}  // namespace bubble::detail
