#pragma once

// A key's home, while it has a fresh slot: the Home first invariant. The key is then there or absent, and rivals race
// for the same slot, so one CAS inserts it. See "Homes" in docs/design.md.

#include <bit>
#include <bubble/detail/table/inserter.hpp>
#include <bubble/detail/table/table.hpp>
#include <span>

namespace bubble::detail {

enum class at_home {
  inserted,
  named,     ///< a slot holds the key, or held it when the table was closed
  unwanted,  ///< as inserted::unwanted
  used_up,   ///< no slot is fresh, so from now on the key is inserted by a claim
};

/// The table may have been closed: the sweep, and any writer of the key that goes on to the next, seals first.
/// `key` is a key word or a slot's meta.
template <layout L, inserter Caller>
BUBBLE_INLINE at_home insert_at_home(slot* home, u64 key, u64 payload, Caller caller) {
  note(event::probe);
  const u64 live = make_meta<L>(kind::live, key, home_choice);
  // Any other fingerprint shows at once that its slot is used, and not by this key.
  auto seen = read_fingerprints<L>(home);
  unsigned ways = seen.match(0) | seen.match(fingerprint(key));
  // Half of the keys leave by a branch of their own, so that the processor goes on guessing that homes have room even
  // when most do not. It then starts on the next call's buckets while it waits for these.
  if (std::same_as<Caller, user_insert> && !BUBBLE_SURELY(native::opaque(ways | (key % 2)) != 0)) {
    return at_home::used_up;
  }
  for (; ways != 0; ways &= ways - 1) {
    slot& cell = home[native::lowest_bit(ways)];
    u64 meta = read_meta(cell);
    if (meta == fresh_word.meta) [[likely]] {
      if (!caller.wanted()) {
        return at_home::unwanted;
      }
      if (BUBBLE_SURELY(replace(cell, fresh_word, {live, payload}))) {
        note(event::inserted_at_home);
        caller.committed();
        return at_home::inserted;
      }
      note(event::home_slot_lost);
      meta = read_meta(cell);
    }
    if (with_kind(meta, kind::live) == live && names_present_key(kind_of(meta)) != 0) {
      return at_home::named;
    }
  }
  return at_home::used_up;
}

/// For a closed table. Afterwards no insert of the key can succeed there without a claim.
template <layout L>
void seal_home(table& t, u64 key) {
  for (slot& cell : std::span(t.bucket<L>(key, home_choice), L::limits.ways)) {
    if (read_meta(cell) == fresh_word.meta && seal(cell, fresh_word.meta)) {
      note(event::home_sealed);
    }
  }
}

}  // namespace bubble::detail
