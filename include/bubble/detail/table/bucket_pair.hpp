#pragma once

// A key's buckets in a table with two or three choices, read together. A branch on the first would be
// mispredicted for many keys, and only after a cache miss. Every instruction here counts: the fewer
// there are, the more calls' cache misses the processor overlaps.
//
// A mask has two bits to a slot, which makes its lowest bit an offset; the first choice comes first.

#include <array>
#include <bit>
#include <bubble/detail/table/table.hpp>

namespace bubble::detail {

struct candidate {
  slot* cell;
  u64 meta;        ///< what it holds if the key is there
  unsigned where;  ///< choice and way
};

template <layout L>
struct bucket_pair {
  static constexpr unsigned ways = L::limits.ways;
  static constexpr unsigned choices = 2;

  slot* low;
  slot* high;

  BUBBLE_INLINE bucket_pair(table& t, u64 key) : low(t.bucket<L>(key, 0)), high(t.bucket<L>(key, 1)) {}

  /// The slots with the key's fingerprint.
  [[nodiscard]] BUBBLE_INLINE unsigned match(u64 key) const {
    auto upper = read_fingerprints<L>(high);
    return read_fingerprints<L>(low).match_with(upper, fingerprint(key));
  }

  /// The first slot in a mask that is not empty.
  template <kind What>
  [[nodiscard]] BUBBLE_INLINE candidate first(unsigned mask, u64 key) const {
    // make_meta, rotated so that the choice is the lowest field and a carry can set it.
    constexpr int tag_bits = 64 - L::key_bits;
    u64 rotated = key << tag_bits;
    slot* base = low;
    native::step_if_clear<2 * ways, static_cast<unsigned>(What) << (kind_shift - L::key_bits)>(mask, base, high - ways,
                                                                                               rotated);
    const u64 bit = native::lowest_bit(mask);
    char* const cell = reinterpret_cast<char*>(base) + (bit * (sizeof(slot) / 2));
    return {reinterpret_cast<slot*>(cell), std::rotr(rotated, tag_bits), static_cast<unsigned>(bit / 2)};
  }

  BUBBLE_INLINE void prefetch_to_write() const {
    native::prefetch_to_write(low);
    native::prefetch_to_write(high);
  }
};

template <layout L>
struct bucket_triple {
  static constexpr unsigned ways = L::limits.ways;
  static constexpr unsigned choices = 3;

  std::array<slot*, 3> buckets;

  BUBBLE_INLINE bucket_triple(table& t, u64 key)
      : buckets{t.bucket<L>(key, 0), t.bucket<L>(key, 1), t.bucket<L>(key, 2)} {}

  [[nodiscard]] BUBBLE_INLINE unsigned match(u64 key) const {
    auto top = read_fingerprints<L>(buckets[2]);
    auto middle = read_fingerprints<L>(buckets[1]);
    return (middle.match_with(top, fingerprint(key)) << (2 * ways)) |
           read_fingerprints<L>(buckets[0]).match_with(middle, fingerprint(key));
  }

  template <kind What>
  [[nodiscard]] BUBBLE_INLINE candidate first(unsigned mask, u64 key) const {
    const auto where = static_cast<unsigned>(native::lowest_bit(mask) / 2);
    return {buckets[where / ways] + (where % ways), make_meta<L>(What, key, where / ways), where};
  }

  BUBBLE_INLINE void prefetch_to_write() const {
    for (const slot* bucket : buckets) {
      native::prefetch_to_write(bucket);
    }
  }
};

/// A validated probe: true only if the table is open and just the slots in `allowed` can name the key.
template <class Buckets>
BUBBLE_INLINE bool names_only(unsigned allowed, const Buckets& buckets, table& t, u64 key) {
  const atomic_word& state = t.hand_of(key).state;
  const u64 before = read_meta(state);
  return BUBBLE_SURELY(phase_of(before) == phase::free) && BUBBLE_SURELY(buckets.match(key) == allowed) &&
         BUBBLE_SURELY(read_meta(state) == before) && BUBBLE_SURELY(t.read_epoch().is_open_with(Buckets::choices));
}

}  // namespace bubble::detail
