#pragma once

#include <bubble/detail/table.hpp>

namespace bubble::detail {

/// The buckets of a key's first two choices, read together: a branch on the first would be
/// mispredicted for many keys, and only after a cache miss. Every instruction here counts, since the
/// fewer there are, the more calls' cache misses the processor overlaps.
template <layout L>
struct bucket_pair {
  static constexpr unsigned ways = L::limits.ways;

  slot* low;
  slot* high;

  bucket_pair() = default;
  BUBBLE_INLINE bucket_pair(table& t, u64 key) : low(t.bucket<L>(key, 0)), high(t.bucket<L>(key, 1)) {}

  /// The slots with the key's fingerprint: two bits to a slot, the low bucket's first.
  [[nodiscard]] BUBBLE_INLINE unsigned match(u64 key) const {
    const auto upper = read_fingerprints<L>(high);
    return read_fingerprints<L>(low).match_with(upper, fingerprint(key));
  }

  struct candidate {
    slot* cell;
    u64 meta;  ///< what it holds if the key is there
  };

  /// The first slot in a mask that is not empty.
  [[nodiscard]] BUBBLE_INLINE candidate first(unsigned mask, kind what, u64 key) const {
    slot* base = low;
    u64 meta = make_meta<L>(what, key, 0);
    native::move_if_clear<(1U << (2 * ways)) - 1>(mask, base, high - ways, meta, meta | (u64{1} << L::key_bits));
    const auto half_slots = native::lowest_bit(mask);
    return {reinterpret_cast<slot*>(reinterpret_cast<char*>(base) + (half_slots * (sizeof(slot) / 2))), meta};
  }

  /// A validated probe: true only if just the slots in `allowed` can name the key.
  [[nodiscard]] BUBBLE_INLINE bool only(unsigned allowed, table& t, u64 key) const {
    const atomic_word& state = t.hand_of(key).state;
    const u64 before = read_meta(state);
    return phase_of(before) == phase::free && match(key) == allowed && read_meta(state) == before &&
           t.read_epoch().bits == two_choices.bits;
  }

  BUBBLE_INLINE void prefetch_to_write() const {
    native::prefetch_to_write(low);
    native::prefetch_to_write(high);
  }
};

}  // namespace bubble::detail
