#pragma once

// An insert whose home is used up mostly meets nobody in a table with two choices: claim, probe, commit, with one swap
// at most. These are the steps of `insert_into` in a straight line. On meeting anything they withdraw their claim and
// leave the insert to it.

#include <bubble/detail/table/word_table.hpp>

#include "table/insert.hpp"

namespace bubble::detail {

/// From two buckets' masks of free slots, a bucket_pair mask for one in the emptier bucket.
template <unsigned Ways>
inline constexpr auto emptier_slot = [] {
  std::array<std::uint16_t, 1U << (2 * Ways)> masks{};
  for (unsigned free = 1; free < masks.size(); ++free) {
    const unsigned low = free % (1U << Ways);
    const unsigned chosen = std::popcount(low) >= std::popcount(free - low) ? low : free - low;
    masks[free] = static_cast<std::uint16_t>(3U << (2 * std::countr_zero(chosen)));
  }
  return masks;
}();

/// `mask` is the slot of `own`.
template <layout L, inserter Caller>
BUBBLE_INLINE bool commit_if_lone(table& t, const bucket_pair<L>& pair, unsigned mask, u64 key, const claim& own,
                                  u64 payload, Caller caller) {
  if (names_only(mask, pair, t, key) && caller.wanted() && commit(own, payload)) [[likely]] {
    caller.committed();
    return true;
  }
  withdraw(t, own);
  return false;
}

template <layout L>
BUBBLE_NOINLINE bool quick_insert_by_swap(const tuning& rules, thread_state& self, table& t, u64 key, u64 payload,
                                          const user_insert& caller) {
  const bucket_pair<L> pair(t, key);
  const outlook<L> low(t, key, 0);
  const outlook<L> high(t, key, 1);
  eviction_plan ahead = low.find(t);
  if (!ahead.victim) {
    ahead = high.find(t);
  }
  if (!ahead.victim) {  // the walk will look further
    slot& any = pair.low()[(key >> 16U) % L::limits.ways];
    if (ahead.victim = {&any, read(any), 0}; !can_evict(t, ahead.victim.seen)) {
      return false;
    }
  }
  const claim_attempt attempt = try_swap<L>(t, kind::new_claim, key, ahead.victim);
  if (!BUBBLE_SURELY(attempt.victim)) {
    return false;
  }
  const claim& own = attempt.placed;
  hold_victim(t, own.seen);
  const unsigned mask = 3U << (2 * position_at<L>(t, own.cell, own.seen.meta));
  const bool done = commit_if_lone(t, pair, mask, key, own, payload, caller);
  // The first turn of `walk`, which is mostly its last, without the cost of setting out on one.
  const word held = read(attempt.victim->state);
  if (suits<L>(ahead.vacancy, t, attempt.victim_key) && BUBBLE_SURELY(status_of(held.meta) == hand_status::held)) {
    if (const claim place = claim_free_slot<L>(self, kind::move_claim, attempt.victim_key, ahead.vacancy)) {
      land<L>(t, place, *attempt.victim, held);
      return done;
    }
  }
  walk_progress progress(key);
  progress.pass_to(attempt.victim_key, choice_of<L>(ahead.victim.seen.meta));
  walk_after_insert<L>(rules, self, t, attempt.victim, progress);
  return done;
}

enum class by_claim {
  inserted,
  named,  ///< some slot has the key's fingerprint
  full,   ///< both buckets are
  unsure,
};

/// For a table that uses look-ahead, and a key whose home, if it has one, is used up.
template <layout L, inserter Caller>
BUBBLE_INLINE by_claim quick_insert(thread_state& self, table& t, const bucket_pair<L>& pair, u64 key, u64 payload,
                                    Caller caller, bool roomy) {
  constexpr unsigned ways = L::limits.ways;
  auto low = read_fingerprints<L>(pair.low());
  auto high = read_fingerprints<L>(pair.high());
  if (low.match_with(high, key) != 0) {
    return by_claim::named;
  }
  note(event::probe);
  note(event::probe);
  const unsigned at_home = high.blank();
  const unsigned mask = emptier_slot<ways>[(at_home << ways) | (roomy && at_home != 0 ? 0 : low.blank())];
  if (mask == 0) {
    return by_claim::full;
  }
  const auto [cell, meta, position] = pair.template first<kind::new_claim>(mask, key);
  const claim own{cell, {meta, free_slot_token(self)}};
  const word empty = read_meta(*cell) == fresh_word.meta ? fresh_word : vacated_word;
  const bool done = replace(*cell, empty, own.seen) && commit_if_lone(t, pair, mask, key, own, payload, caller);
  return done ? by_claim::inserted : by_claim::unsure;
}

}  // namespace bubble::detail
