#pragma once

// Insertion into one table, for users' inserts and for transfers.

#include "table/locate.hpp"
#include "table/walk.hpp"

namespace bubble::detail {

enum class inserted {
  yes,
  present,
  closed,    ///< absent for good; go on to the next table
  unwanted,  ///< the caller no longer wants it
  jammed,    ///< no free slot and no victim
};

struct insert_result {
  inserted outcome;
  u64 payload = 0;  ///< if present
};

template <layout L, inserter Caller>
BUBBLE_NOINLINE insert_result insert_into(const operation& op, table& t, u64 key, u64 payload, Caller caller) {
  claim own;
  claim candidate;  // a claim known before the probe began
  hand* victim = nullptr;
  walk_progress progress(key);
  const auto leave = [&](inserted outcome, u64 present = 0) {
    if (own) {
      withdraw(t, own);
    }
    if (victim != nullptr) {
      walk_after_insert<L>(op.chain.rules, op.self, t, victim, progress);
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

    if (!seen.lowest) {
      own = {};
      if (victim != nullptr) {  // our claim is gone; a thread carries one key at a time
        walk_after_insert<L>(op.chain.rules, op.self, t, std::exchange(victim, nullptr), progress);
        progress = walk_progress(key, progress.dice);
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
      candidate = own = attempt.placed;
      victim = attempt.victim;
      if (victim != nullptr) {
        progress.pass_to(attempt.victim_key, choice_of<L>(spot.seen.meta));
      }
    } else if (seen.lowest != candidate) {
      note(event::rival_adopted);
      candidate = seen.lowest;
    } else if (seen.rival) {
      note(event::rival_withdrawn);
      withdraw(t, seen.rival);
    } else {  // the Lone claim invariant holds
      hold_victim(t, candidate.seen);
      if (commit(candidate, payload)) {
        caller.committed();
        if (own == candidate) {
          own = {};
        }
        return leave(inserted::yes);
      }
    }
  }
}

}  // namespace bubble::detail
