#pragma once

// A key's two buckets in a table with two choices, which the inline paths read together. Reading one and then deciding
// would cost a branch that is mispredicted for many keys, and only after a cache miss.
//
// A mask has two bits for each of the key's positions: see native::match_bit.

#include <array>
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
    const std::size_t bit = static_cast<unsigned>(std::countr_zero(mask));
    char* const bucket = reinterpret_cast<char*>(bit < bucket_bits ? low_ : high_);
    return {reinterpret_cast<slot*>(bucket + ((bit & (bucket_bits - 2)) * (sizeof(slot) / 2))),
            make_meta<L>(kind::empty, key_, 0) | live_at_bit[bit]};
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
  static constexpr unsigned bucket_bits = 2 * L::limits.ways;

  /// The kind and the choice of a live slot, for each bit of a mask. Everything that follows the probe waits for its
  /// cache miss, and the fewer instructions wait, the more lookups the processor can overlap. Hence a table.
  BUBBLE_LOCAL static constexpr auto live_at_bit = [] {
    std::array<u64, 2 * std::size_t{bucket_bits}> all{};
    for (unsigned bit = 0; bit < all.size(); ++bit) {
      all[bit] = make_meta<L>(kind::live, 0, bit / bucket_bits);
    }
    return all;
  }();

  u64 key_;
  slot* low_;
  slot* high_;
};

}  // namespace bubble::detail
