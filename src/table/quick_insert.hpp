#pragma once

// The quick insert of a key whose home is used up. It takes the steps of `insert_into` in a straight line: claim,
// probe, commit. If it meets another thread, it withdraws its claim and leaves the insert to `insert_into`.

#include <bubble/detail/table/bucket_pair.hpp>

#include "table/insert.hpp"

namespace bubble::detail {

/// A free slot in whichever of the two buckets has more of them.
template <layout L>
BUBBLE_INLINE target emptier_slot(const bucket_pair<L>& pair) {
  const unsigned low = free_ways<L>(pair.bucket(0));
  const unsigned high = free_ways<L>(pair.bucket(1));
  const unsigned choice = count_ways(high) > count_ways(low) ? 1 : 0;
  return free_in(pair.bucket(choice), choice == 0 ? low : high, choice);
}

/// Commits the caller's claim if a probe shows that it is alone, and otherwise withdraws it.
template <layout L>
BUBBLE_INLINE bool commit_if_alone(table& t, const bucket_pair<L>& pair, const claim& own, u64 payload,
                                   const user_insert& caller) {
  hold_victim(t, own.seen);
  const unsigned own_bit = native::match_bit(position_at<L>(t, own.cell, own.seen.meta));
  if (BUBBLE_SURELY(pair.names_only(t, own_bit)) &&
      BUBBLE_SURELY(caller.count_in([&]() BUBBLE_INLINE_LAMBDA { return commit(own, payload); }))) {
    return true;
  }
  withdraw(t, own);
  return false;
}

/// Returns whether it inserted. The table must have been open with two choices, and must use look-ahead.
template <layout L>
BUBBLE_INLINE bool quick_insert(const tuning& rules, thread_state& self, table& t, const bucket_pair<L>& pair, u64 key,
                                u64 payload, const user_insert& caller) {
  walk_progress progress(key);
  target spot = emptier_slot(pair);
  if (!spot) {
    const eviction_plan plan = look_ahead<L>(t, key, {.d_max = 2, .skip = walk_progress::nowhere});
    progress.vacancy = plan.vacancy;
    spot = plan.victim ? plan.victim : choices<L>{t, rules, progress, 2}.in_bucket(0);
  }
  const claim_attempt attempt = spot ? try_claim<L>(t, self, kind::new_claim, key, spot) : claim_attempt{};
  const bool done = BUBBLE_SURELY(attempt.placed) && commit_if_alone(t, pair, attempt.placed, payload, caller);
  if (attempt.victim_hand != nullptr) {
    progress.pass_to(attempt.victim_key, choice_of<L>(spot.seen.meta));
    walk_after_insert<L>(rules, self, t, attempt.victim_hand, progress);
  }
  return done;
}

}  // namespace bubble::detail
