#pragma once

// A key's two buckets in a table with two choices, which the quick paths read together. Reading one and then deciding
// would cost a branch that is mispredicted for many keys, and only after a cache miss.
//
// A mask has two bits for each of the key's positions: see native::match_bit.

#include <bit>
#include <bubble/detail/table/table.hpp>

namespace bubble::detail {

/// A slot whose fingerprint matches a key's.
struct candidate {
  slot* cell;
  u64 live_meta;  ///< the slot's meta if the key really is live there
};

/// GCC keeps such an object in memory if it is declared `const`, so callers do not do that.
template <layout L>
class bucket_pair {
 public:
  BUBBLE_INLINE bucket_pair(table& t, u64 key) : key_(key), low_(t.bucket<L>(key, 0)), high_(t.bucket<L>(key, 1)) {}

  [[nodiscard]] BUBBLE_INLINE slot* bucket(unsigned choice) const { return choice == 0 ? low_ : high_; }

  /// Probes the buckets, and returns the mask of the slots that may name the key.
  [[nodiscard]] BUBBLE_INLINE unsigned match() const { return match_fingerprints<L>(low_, high_, key_); }

  /// The first slot of a mask that is not empty.
  [[nodiscard]] BUBBLE_INLINE candidate first(unsigned mask) const {
    // All of this waits for the probe's cache miss. The fewer instructions wait, the more lookups the processor can
    // overlap. The bucket must be picked by a conditional move. GCC would make it a branch, which is often
    // mispredicted, if the meta were computed from `in_high` too.
    constexpr u64 bucket_bits = 2 * L::limits.ways;
    const auto bit = static_cast<u64>(std::countr_zero(mask));
    const u64 in_high = bit & bucket_bits;
    char* const bucket = reinterpret_cast<char*>(in_high == 0 ? low_ : high_);
    return {reinterpret_cast<slot*>(bucket + ((bit & (bucket_bits - 2)) * (sizeof(slot) / 2))),
            make_meta<L>(kind::live, key_, 0) + ((bit / bucket_bits) * make_meta<L>(kind::empty, 0, 1))};
  }

  /// Probes the buckets, and returns true only if nothing in `t` but the slots in `allowed` can have named the key. A
  /// probe alone could miss a key that moves between its buckets, but such a move would change the key's hand.
  [[nodiscard]] BUBBLE_INLINE bool names_only(const table& t, unsigned allowed) const {
    const atomic_word& state = t.hand_of(key_).state;
    const u64 before = read_meta(state);
    return BUBBLE_SURELY(status_of(before) == hand_status::free) && BUBBLE_SURELY(match() == allowed) &&
           BUBBLE_SURELY(read_meta(state) == before) && BUBBLE_SURELY(t.read_epoch().is_open_with_two_choices());
  }

  BUBBLE_INLINE void prefetch_to_write() const {
    native::prefetch_to_write(low_);
    native::prefetch_to_write(high_);
  }

 private:
  u64 key_;
  slot* low_;
  slot* high_;
};

}  // namespace bubble::detail
