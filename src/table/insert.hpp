#pragma once

// The general insert into one table, for users' inserts and for transfers alike.
//
// A key has several slots to choose from, so two threads could each put it in a different one. To prevent that, an
// insert first reserves a slot with a new claim, then probes again, and commits only if that probe shows neither the
// key nor another claim for it. This is the Lone claim invariant. Rivals do not wait for each other: they all turn to
// the claim at the lowest address, withdraw the rest, and race to commit their own payload there.

#include "table/locate.hpp"
#include "table/walk.hpp"

namespace bubble::detail {

enum class inserted {
  yes,
  present,
  closed,    ///< the key will never be in this table, so the caller must go on to the next
  unwanted,  ///< the caller no longer wants the insert
  jammed,    ///< the key's buckets have no free slot, and no key that can be evicted
};

struct insert_result {
  inserted outcome;
  u64 payload = 0;  ///< of a key that was present
};

template <layout L, inserter Caller>
BUBBLE_NOINLINE insert_result insert_into(const operation& op, table& t, u64 key, u64 payload, Caller caller) {
  claim own;                    // the claim that this call has placed
  claim chosen;                 // the claim that it means to commit, which it knew of before the latest probe began
  hand* victim_hand = nullptr;  // holds the key that `own` evicted
  walk_progress progress(key);
  const auto leave = [&](inserted outcome, u64 present = 0) {
    if (own) {
      withdraw(t, own);
    }
    if (victim_hand != nullptr) {
      walk_after_insert<L>(op.chain.rules, op.self, t, victim_hand, progress);
    }
    return insert_result{outcome, present};
  };

  for (locate_result seen;;) {
    locate_to_write<L>(t, key, seen);
    if (seen.found) {
      return leave(inserted::present, seen.found.seen.payload);
    }
    if (seen.during.closed()) {
      return leave(inserted::closed);
    }
    if (!caller.wanted()) {
      return leave(inserted::unwanted);
    }

    if (!seen.lowest) {  // nobody has a claim for the key, so place one
      own = {};
      if (victim_hand != nullptr) {  // a thread carries one key at a time, so the last claim's victim goes first
        walk_after_insert<L>(op.chain.rules, op.self, t, std::exchange(victim_hand, nullptr), progress);
        progress.restart(key);
        continue;
      }
      if (t.has_homes) {
        const at_home outcome = insert_at_home<L>(t.bucket<L>(key, home_choice), key, payload, caller);
        if (outcome == at_home::inserted) {
          return {inserted::yes};
        }
        if (outcome != at_home::used_up) {
          continue;
        }
      }
      const target spot = choose_slot<L>(t, op.chain.rules, seen.during, progress);
      if (!spot) {
        return leave(inserted::jammed);
      }
      const claim_attempt attempt = try_claim<L>(t, op.self, kind::new_claim, key, spot);
      chosen = own = attempt.placed;
      victim_hand = attempt.victim_hand;
      if (victim_hand != nullptr) {
        progress.pass_to(attempt.victim_key, choice_of<L>(spot.seen.meta));
      }
    } else if (seen.lowest != chosen) {  // this claim is new to us, so it needs a probe of its own
      note(event::rival_adopted);
      chosen = seen.lowest;
    } else if (seen.rival) {
      note(event::rival_withdrawn);
      withdraw(t, seen.rival);
    } else {  // the chosen claim was alone throughout the probe
      hold_victim(t, chosen.seen);
      if (caller.count_in([&] { return commit(chosen, payload); })) {
        if (own == chosen) {
          own = {};
        }
        return leave(inserted::yes);
      }
    }
  }
}

}  // namespace bubble::detail
