#pragma once

// The general lookup in one table.

#include <algorithm>
#include <bit>
#include <bubble/detail/table/home.hpp>
#include <functional>

#include "table/claims.hpp"

namespace bubble::detail {

/// The cell that holds a key's payload: either a slot, or the state of the key's hand.
struct key_holder {
  atomic_word* cell = nullptr;
  word seen;
  bool in_hand = false;

  explicit operator bool() const { return cell != nullptr; }
  [[nodiscard]] bool frozen() const {
    return in_hand ? status_of(seen.meta) == hand_status::frozen : kind_of(seen.meta) == kind::frozen;
  }
};

/// `locate` fills this in place, since copying it would stall on the stores that had just made it.
struct locate_result {
  key_holder found;
  // The rest means something only if the key was not found.
  epoch during;  ///< the table's epoch throughout the probe
  claim lowest;  ///< of the new claims for the key, the one at the lowest address
  claim rival;   ///< any other of them

  void add(claim other) {
    if (lowest && std::less{}(other.cell, lowest.cell)) {
      std::swap(other, lowest);
    }
    (lowest ? rival : lowest) = other;
  }
};

/// Reads each of the key's buckets once, from d_max downward.
template <layout L>
BUBBLE_INLINE void probe(table& t, u64 key, locate_result& result) {
  const unsigned d_max = result.during.d_max();
  for (unsigned choice = d_max - std::min(d_max, 3U); choice + 1 < d_max; ++choice) {
    BUBBLE_PREFETCH(t.bucket<L>(key, choice));
  }
  for (unsigned choice = d_max; choice-- > 0;) {
    slot* bucket = t.bucket<L>(key, choice);
    const u64 name = make_meta<L>(kind::empty, key, choice);
    for (unsigned ways = read_fingerprints<L>(bucket).match(fingerprint(key)); ways != 0; ways &= ways - 1) {
      slot& cell = bucket[std::countr_zero(ways)];
      const word seen = read(cell);
      if (seen.meta == with_kind(name, kind::live) || seen.meta == with_kind(name, kind::frozen)) {
        result.found = {&cell, seen};
        return;
      }
      if (seen.meta == with_kind(name, kind::new_claim)) {
        result.add({&cell, seen});
      }
    }
  }
}

/// Finds the key, or shows that it was absent from this table at some moment during the call.
///
/// A hit needs no proof. A miss does, since the key may have moved to a bucket that the probe had passed. But a move
/// would have changed the key's hand, and a new choice would have changed the epoch. So a miss stands if both are the
/// same after the probe as before it.
template <layout L>
BUBBLE_INLINE void locate(table& t, u64 key, locate_result& result) {
  hand& own = t.hand_of(key);
  for (;;) {
    result.found.cell = result.lowest.cell = result.rival.cell = nullptr;
    result.during = t.read_epoch();
    const word state = read(own.state);
    // If the hand is busy with some other key, it counts as free, and only its sequence matters.
    const bool names_a_key = status_of(state.meta) != hand_status::free && status_of(state.meta) != hand_status::taken;
    const hand_status transit = names_a_key && own.key() == key ? status_of(state.meta) : hand_status::free;

    if (holds_key(transit)) {
      if (read_meta(own.state) == state.meta) {  // so the key word that we read belongs to this state
        note(event::found_in_hand);
        result.found = {&own.state, state, true};
        return;
      }
      continue;
    }
    if (transit == hand_status::landing) {
      note(event::helped_landing);
      settle<L>(t, slot_at<L>(t, key, position_of(state.meta)));
    }
    probe<L>(t, key, result);
    if (result.found) {
      return;
    }
    if (transit == hand_status::leaving) {
      // If the swap has happened, this makes the hand `held`, and the test below then refuses the miss.
      note(event::helped_leaving);
      settle<L>(t, slot_at<L>(t, key, position_of(state.meta)));
    }
    if (read_meta(own.state) != state.meta) {
      note(event::hand_changed);
    } else if (t.read_epoch().bits != result.during.bits) {
      note(event::epoch_changed);
    } else {
      return;
    }
  }
}

/// As `locate`, but it also makes a miss in a closed table final, which is the Closed stays absent invariant. Otherwise
/// a slow insert could still put the key here, after the caller had gone on to write it in the next table.
template <layout L>
void locate_to_write(table& t, u64 key, locate_result& result) {
  for (bool sealed = !t.has_homes;;) {
    if (!sealed && t.read_epoch().closed()) {
      seal_home<L>(t, key);
      sealed = true;
    }
    locate<L>(t, key, result);
    if (result.found || !result.during.closed() || (sealed && !result.lowest)) {
      return;
    }
    if (result.lowest) {
      note(event::closed_claim_withdrawn);
      withdraw(t, result.lowest);
    }
  }
}

}  // namespace bubble::detail
