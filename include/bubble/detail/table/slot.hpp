#pragma once

// A slot word:
//
//   meta     63..61   60..key_bits   key_bits-1..32   31..0
//            kind     choice         key bits         key bits (the fingerprint)
//   payload  a live or frozen key's payload, or a claim's token
//
// Slots, hands and the epoch are accessed seq_cst. An inserter writes its claim and then reads the
// other positions, while a rival does the reverse; only a single order makes one see the other.

#include <bubble/detail/hashing/bucket_layout.hpp>
#include <bubble/detail/platform/atomics.hpp>
#include <bubble/detail/platform/fingerprints.hpp>

namespace bubble::detail {

enum class kind : unsigned {
  empty,
  live,
  new_claim,   ///< may be committed by the Lone claim rule, or withdrawn by anyone
  move_claim,  ///< must be settled through its key's hand
  frozen,      ///< current but read-only: transfer it before writing
  moved,       ///< final: look in the next table
  sealed,      ///< final: was empty
};

inline constexpr unsigned kind_shift = 61;
static_assert(kind{} == kind::empty, "fresh zero pages must be empty tables");

/// A slot that has never been used, and never is so again: the Fresh once invariant.
inline constexpr word fresh_word{0, 0};
/// An empty slot that has been used. Of the words that name no key, only a fresh one has the fingerprint 0.
inline constexpr word vacated_word{1, 0};
inline constexpr u64 sealed_meta = (u64{static_cast<unsigned>(kind::sealed)} << kind_shift) | 1U;

BUBBLE_INLINE constexpr kind kind_of(u64 meta) { return static_cast<kind>(meta >> kind_shift); }

/// 1 or 0: whether a slot of this kind held its key until now, or until its table was closed.
BUBBLE_INLINE constexpr std::size_t names_present_key(kind what) {
  constexpr auto bit = [](kind each) { return std::size_t{1} << static_cast<unsigned>(each); };
  return ((bit(kind::live) | bit(kind::frozen) | bit(kind::moved)) >> static_cast<unsigned>(what)) & 1U;
}

BUBBLE_INLINE constexpr u64 with_kind(u64 meta, kind what) {
  return (meta & ((u64{1} << kind_shift) - 1)) | (u64{static_cast<unsigned>(what)} << kind_shift);
}

BUBBLE_INLINE constexpr std::uint32_t fingerprint(u64 key) { return static_cast<std::uint32_t>(key); }

template <layout L>
BUBBLE_INLINE constexpr u64 make_meta(kind what, u64 key, unsigned choice) {
  static_assert((u64{L::limits.max_choices} << L::key_bits) <= (u64{1} << kind_shift),
                "the choice field must end below the kind");
  return (key & ((u64{1} << L::key_bits) - 1)) | (u64{choice} << L::key_bits) |
         (u64{static_cast<unsigned>(what)} << kind_shift);
}

template <layout L>
BUBBLE_INLINE constexpr unsigned choice_of(u64 meta) {
  return static_cast<unsigned>(with_kind(meta, kind::empty) >> L::key_bits);
}

using slot = atomic_word;

// The loads acquire what `replace` published: a node, and the hand states before a swap or landing.
BUBBLE_INLINE word read(const slot& cell) { return cell.load(std::memory_order_seq_cst); }
BUBBLE_INLINE word read_wide(const slot& cell) { return cell.load_wide(std::memory_order_seq_cst); }
BUBBLE_INLINE u64 read_meta(const slot& cell) { return cell.load_meta(std::memory_order_seq_cst); }

template <layout L, bool Rough = false>
BUBBLE_INLINE auto read_fingerprints(const slot* bucket) {
  return native::fingerprints<L::limits.ways, slot, Rough>(bucket, std::memory_order_seq_cst);
}

/// The CAS on a slot or on a hand's state. Partner of the loads above.
BUBBLE_INLINE bool replace(atomic_word& cell, word expected, word desired) {
  return cell.compare_exchange(expected, desired, std::memory_order_seq_cst);
}

/// A quicker one, with the same partners, which keeps whatever payload is there and orders a later `peek_payload`.
BUBBLE_INLINE bool replace_meta(atomic_word& cell, u64 expected, u64 desired) {
  return cell.compare_exchange_meta(expected, desired, std::memory_order_seq_cst);
}

/// For an empty slot, whose payload is 0.
BUBBLE_INLINE bool seal(slot& cell, u64 expected) { return replace_meta(cell, expected, sealed_meta); }

}  // namespace bubble::detail
