#pragma once

// A key's buckets in a table with two or three choices, read together. A branch on the first would be
// mispredicted for many keys, and only after a cache miss. Every instruction here counts: see
// "Short lookups" in docs/design.md.
//
// A mask has two bits to a slot, of which a rough one sets only one; the first choice comes first.

#include <array>
#include <bit>
#include <bubble/detail/table/table.hpp>

namespace bubble::detail {

struct candidate {
  slot* cell;
  u64 meta;           ///< what it holds if the key is there
  unsigned position;  ///< choice and way
};

/// The slot for a bit of a mask that has so many `Bits` to a slot.
template <layout L, unsigned Bits>
BUBBLE_INLINE slot* way_at(slot* bucket, u64 bit) {
  const u64 first = native::opaque(bit & (Bits * (L::limits.ways - 1)));
  return reinterpret_cast<slot*>(reinterpret_cast<char*>(bucket) + (first * (sizeof(slot) / Bits)));
}

/// The first slot in a home's mask from `match_spread`, which is not empty.
template <layout L>
BUBBLE_INLINE candidate first_at_home(slot* home, unsigned mask, u64 key) {
  constexpr int tag_bits = 64 - L::key_bits;
  const u64 rotated = native::shifted<tag_bits>(key) + (make_meta<L>(kind::live, 0, home_choice) >> L::key_bits);
  const u64 bit = native::lowest_bit(mask);
  return {way_at<L, 4>(home, bit), std::rotr(rotated, tag_bits),
          (home_choice * L::limits.ways) + static_cast<unsigned>(bit / 4)};
}

template <layout L>
class bucket_pair {
 public:
  static constexpr unsigned ways = L::limits.ways;
  static constexpr unsigned choices = 2;

  BUBBLE_INLINE bucket_pair(table& t, u64 key) : low_(t.origin<L>(key, 0)), high_(t.origin<L>(key, 1)) {}

  [[nodiscard]] BUBBLE_INLINE slot* low() const { return table::bucket_at(low_); }
  [[nodiscard]] BUBBLE_INLINE slot* high() const { return table::bucket_at(high_); }

  /// The slots with the key's fingerprint, and if `Rough` perhaps others.
  template <bool Rough = false>
  [[nodiscard]] BUBBLE_INLINE unsigned match(u64 key) const {
    auto upper = read_fingerprints<L, Rough>(high());
    return read_fingerprints<L, Rough>(low()).match_with(upper, key);
  }

  /// The first slot in a mask that is not empty.
  template <kind What>
  [[nodiscard]] BUBBLE_INLINE candidate first(unsigned mask, u64 key) const {
    // make_meta, rotated so that the choice is the lowest field and a carry can set it.
    constexpr int tag_bits = 64 - L::key_bits;
    u64 rotated = native::shifted<tag_bits>(key);
    std::byte* origin = low_;
    native::step_if_clear<2 * ways, static_cast<unsigned>(What) << (kind_shift - L::key_bits)>(mask, origin, high_,
                                                                                               rotated);
    const u64 bit = native::lowest_bit(mask);
    return {way_at<L, 2>(table::bucket_at(origin), bit), std::rotr(rotated, tag_bits), static_cast<unsigned>(bit / 2)};
  }

  BUBBLE_INLINE void prefetch_to_write() const {
    native::prefetch_to_write(low());
    native::prefetch_to_write(high());
  }

 private:
  std::byte* low_;
  std::byte* high_;
};

template <layout L>
struct bucket_triple {
  static constexpr unsigned ways = L::limits.ways;
  static constexpr unsigned choices = 3;

  std::array<slot*, 3> buckets;

  BUBBLE_INLINE bucket_triple(table& t, u64 key)
      : buckets{t.bucket<L>(key, 0), t.bucket<L>(key, 1), t.bucket<L>(key, 2)} {}

  template <bool Rough>
  [[nodiscard]] BUBBLE_INLINE unsigned match(u64 key) const {
    auto top = read_fingerprints<L, Rough>(buckets[2]);
    auto middle = read_fingerprints<L, Rough>(buckets[1]);
    return (middle.match_with(top, key) << (2 * ways)) |
           read_fingerprints<L, Rough>(buckets[0]).match_with(middle, key);
  }

  template <kind What>
  [[nodiscard]] BUBBLE_INLINE candidate first(unsigned mask, u64 key) const {
    const auto position = static_cast<unsigned>(native::lowest_bit(mask) / 2);
    return {buckets[position / ways] + (position % ways), make_meta<L>(What, key, position / ways), position};
  }

  BUBBLE_INLINE void prefetch_to_write() const {
    for (const slot* bucket : buckets) {
      native::prefetch_to_write(bucket);
    }
  }
};

/// A validated probe: true only if the table is open and just the slots in `allowed` can name the key.
/// A `Rough` one can allow none.
template <bool Rough = false, class Buckets>
BUBBLE_INLINE bool names_only(unsigned allowed, const Buckets& buckets, table& t, u64 key) {
  const atomic_word& state = t.hand_of(key).state;
  const u64 before = read_meta(state);
  return BUBBLE_SURELY(status_of(before) == hand_status::free) &&
         BUBBLE_SURELY(buckets.template match<Rough>(key) == allowed) && BUBBLE_SURELY(read_meta(state) == before) &&
         BUBBLE_SURELY(t.read_epoch().is_open_with(Buckets::choices));
}

}  // namespace bubble::detail
