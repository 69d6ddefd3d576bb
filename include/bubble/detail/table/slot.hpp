#pragma once

// A slot is one atomic word of 16 bytes:
//
//   meta     63..61   60..key_bits   key_bits-1..32   31..0
//            kind     choice         key bits         key bits (the fingerprint)
//   payload  the payload of a live or frozen key, or the token of a claim
//
// Slots, hands and the epoch are read and swapped seq_cst. An inserter writes its claim and then reads the key's other
// slots, while a rival does the same the other way round. Only a single order of all four accesses makes at least one
// of the two see the other.

#include <bubble/detail/hashing/bucket_layout.hpp>
#include <bubble/detail/platform/atomics.hpp>
#include <bubble/detail/platform/fingerprints.hpp>

namespace bubble::detail {

/// What a slot holds, and what that demands of a thread that meets it.
enum class kind : unsigned {
  /// No key. Anyone may claim the slot.
  empty,
  /// A key and its current payload. Anyone may read, replace or erase it by one CAS.
  live,
  /// An insert has reserved the slot, but its key is still absent. Anyone may withdraw the claim, and a rival may
  /// commit it under the Lone claim invariant.
  new_claim,
  /// A key that is in its hand has reserved the slot. Nobody may simply remove the claim: see `settle`.
  move_claim,
  /// A migration has made the payload read-only. It is still current, and a writer must transfer it first.
  frozen,
  /// The key has gone to a later table. The slot never changes again, and goes on naming the key for scans.
  moved,
  /// A migration found the slot empty. It never changes again.
  sealed,
};

inline constexpr unsigned kind_shift = 61;
static_assert(kind{} == kind::empty, "zeroed pages must be empty tables");

/// An empty slot that has never been used. No slot returns to this, which is the Fresh once invariant.
inline constexpr word fresh_word{0, 0};
/// An empty slot that has been used. Among the words that name no key, only a fresh one has the fingerprint 0.
inline constexpr word vacated_word{1, 0};
inline constexpr u64 sealed_meta = (u64{static_cast<unsigned>(kind::sealed)} << kind_shift) | 1U;

BUBBLE_INLINE constexpr kind kind_of(u64 meta) { return static_cast<kind>(meta >> kind_shift); }

/// Whether a slot of this kind holds its key, or held it when the table was closed. A scan asks this of every slot, so
/// it takes no branch.
BUBBLE_INLINE constexpr bool names_present_key(kind what) {
  constexpr auto bit = [](kind each) { return 1U << static_cast<unsigned>(each); };
  return (((bit(kind::live) | bit(kind::frozen) | bit(kind::moved)) >> static_cast<unsigned>(what)) & 1U) != 0;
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

// The functions below are for a `cell`, which is either a slot or the state of a hand.

// These loads acquire what `replace` published: a node, or the changes to a hand that came before a swap or a landing.
BUBBLE_INLINE word read(const slot& cell) { return cell.load(std::memory_order_seq_cst); }
/// The quick paths use this one, since they run only on processors that have atomic 16-byte loads.
BUBBLE_INLINE word read_wide(const slot& cell) { return cell.load_wide(std::memory_order_seq_cst); }
BUBBLE_INLINE u64 read_meta(const slot& cell) { return cell.load_meta(std::memory_order_seq_cst); }

template <layout L>
BUBBLE_INLINE auto read_fingerprints(const slot* bucket) {
  return native::fingerprints<L::limits.ways, slot>(bucket, std::memory_order_seq_cst);
}

template <layout L>
BUBBLE_INLINE unsigned match_fingerprints(const slot* low, const slot* high, u64 key) {
  return native::match_two_buckets<L::limits.ways>(low, high, fingerprint(key), std::memory_order_seq_cst);
}

/// The CAS. It publishes everything before it to the loads above.
BUBBLE_INLINE bool replace(atomic_word& cell, word expected, word desired) {
  return cell.compare_exchange(expected, desired, std::memory_order_seq_cst);
}

/// A quicker CAS on the meta alone, which keeps whatever payload is there. It has the same partners, and it also orders
/// a later `peek_payload`.
BUBBLE_INLINE bool replace_meta(atomic_word& cell, u64 expected, u64 desired) {
  return cell.compare_exchange_meta(expected, desired, std::memory_order_seq_cst);
}

/// Seals an empty slot. Its payload is 0 already, so only the meta changes.
BUBBLE_INLINE bool seal(slot& cell, u64 expected) { return replace_meta(cell, expected, sealed_meta); }

}  // namespace bubble::detail
