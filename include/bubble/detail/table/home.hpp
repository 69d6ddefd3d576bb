#pragma once

// The insert that takes one CAS. While a key's home bucket has a fresh slot, the key is either there or absent: that is
// the Home first invariant. Rivals for the key all try the first fresh slot, so the CAS on it picks the winner, and no
// claim is needed.

#include <bit>
#include <bubble/detail/table/inserter.hpp>
#include <bubble/detail/table/table.hpp>

namespace bubble::detail {

/// A key's home is the top choice of a table's first phase.
inline constexpr unsigned home_choice = 1;

enum class at_home {
  inserted,
  named,     ///< a slot holds the key, or held it when the table was closed
  unwanted,  ///< the caller no longer wants the insert
  used_up,   ///< no slot is fresh, so from now on the key can only be inserted by a claim
};

/// This is safe even if the table has been closed meanwhile. Nobody takes the key to be absent from a closed table
/// before `seal_home` or the sweep has sealed the fresh slots. `key` may be a key word or a slot's meta.
template <layout L, inserter Caller>
BUBBLE_INLINE at_home insert_at_home(slot* home, u64 key, u64 payload, Caller caller) {
  note(event::probe);
  const u64 live = make_meta<L>(kind::live, key, home_choice);
  // A fresh slot has the fingerprint 0. A slot with neither that nor the key's has been used by some other key.
  auto seen = read_fingerprints<L>(home);
  for (unsigned ways = seen.match(0) | seen.match(fingerprint(key)); ways != 0; ways &= ways - 1) {
    slot& cell = home[std::countr_zero(ways)];
    u64 meta = read_meta(cell);
    if (meta == fresh_word.meta) [[likely]] {
      if (!caller.wanted()) {
        return at_home::unwanted;
      }
      const auto take_slot = [&]() BUBBLE_INLINE_LAMBDA { return replace(cell, fresh_word, {live, payload}); };
      if (BUBBLE_SURELY(caller.count_in(take_slot))) {
        note(event::inserted_at_home);
        return at_home::inserted;
      }
      note(event::home_slot_lost);
      meta = read_meta(cell);
    }
    if (with_kind(meta, kind::live) == live && names_present_key(kind_of(meta))) {
      return at_home::named;
    }
  }
  return at_home::used_up;
}

/// Seals the fresh slots of a key's home in a closed table, so that `insert_at_home` can no longer succeed there.
template <layout L>
void seal_home(table& t, u64 key) {
  slot* const home = t.bucket<L>(key, home_choice);
  for (unsigned way = 0; way < L::limits.ways; ++way) {
    if (read_meta(home[way]) == fresh_word.meta && seal(home[way], fresh_word.meta)) {
      note(event::home_sealed);
    }
  }
}

}  // namespace bubble::detail
