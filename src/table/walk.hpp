#pragma once

// The random eviction process, the stash, and the advance of d_max.

#include "table/operation.hpp"
#include "table/placement.hpp"

namespace bubble::detail {

/// The epoch barrier, at which nobody waits. Returns false if `seen` is the last phase.
inline bool advance(table& t, const tuning& rules, epoch seen) {
  if (seen.closed() || seen.d_max() >= rules.last_d) {
    return false;
  }
  // Pairs with read_epoch, and keeps the Published choices invariant.
  if (t.epoch_bits.compare_exchange_strong(seen.bits, seen.d_max() + rules.advance_step, std::memory_order_seq_cst)) {
    note(event::advanced);
  }
  return true;
}

/// Carries on with the key in `carrier`, which the caller owns and which has left `leaving`, until
/// some key takes a free slot. Returns false if instead one is left in the stash.
template <layout L>
bool walk(const tuning& rules, thread_state& self, table& t, hand* carrier, walk_progress& progress,
          unsigned limit) noexcept {
  for (;;) {
    const word state = read(carrier->state);
    if (status_of(state.meta) == hand_status::gone) {
      carrier->set_state(state, freed(state));
      return true;
    }
    if (status_of(state.meta) != hand_status::held) {
      return true;  // a migration has taken the key
    }

    const epoch now = t.read_epoch();
    target spot = std::exchange(progress.vacancy, {});
    if (!suits<L>(spot, t, progress.key)) {
      spot = now.closed() ? target{} : choose_slot<L>(t, rules, now, progress);
    }
    const bool may_go = spot && (spot.is_free() || progress.swaps < limit);
    const claim_attempt attempt =
        may_go ? try_claim<L>(t, self, kind::move_claim, progress.key, spot) : claim_attempt{};

    if (attempt.placed) {
      land<L>(t, attempt.placed, *carrier, state);
      if (attempt.victim == nullptr) {
        return true;
      }
      carrier = attempt.victim;
      progress.pass_to(attempt.victim_key, choice_of<L>(spot.seen.meta));
    } else if (may_go && progress.swaps < limit) {
      ++progress.swaps;  // lost a race; counting it bounds the walk
    } else if (replace(carrier->state, state, next_state(state, hand_status::stashed))) {
      note(event::stashed);
      t.stashed.fetch_add(1, std::memory_order_relaxed);
      return false;
    }
  }
}

/// The walk that follows an insert's swap. One that runs out shows that the phase is over, whatever
/// the load says: small tables often fall short of the threshold.
template <layout L>
void walk_after_insert(const tuning& rules, thread_state& self, table& t, hand* carrier,
                       walk_progress& progress) noexcept {
  const unsigned limit = t.walk_limit;
  const epoch before = t.read_epoch();
  if (walk<L>(rules, self, t, carrier, progress, limit) || progress.swaps < limit) {
    return;
  }
  if (!rules.trusts_walks() || !advance(t, rules, before)) {
    t.exhausted.store(true, std::memory_order_relaxed);
  }
}

/// Takes over one stashed key and walks a little with it. Returns whether the stash shrank.
template <layout L>
bool retry_stashed_key(const operation& op, table& t, u64 first_hand) noexcept {
  constexpr unsigned short_walk = 32;  // the table may really be full, and this is another's call
  for (u64 i = 0; i <= t.hand_mask; ++i) {
    hand& carrier = t.hand_of(first_hand + i);
    if (status_of(read_meta(carrier.state)) != hand_status::stashed) {
      continue;
    }
    const word state = read(carrier.state);
    if (status_of(state.meta) == hand_status::stashed &&
        replace(carrier.state, state, next_state(state, hand_status::held))) {
      note(event::unstashed);
      t.stashed.fetch_sub(1, std::memory_order_relaxed);
      walk_progress progress(carrier.key(), state.meta);
      return walk<L>(op.chain.rules, op.self, t, &carrier, progress, std::min(short_walk, t.walk_limit));
    }
  }
  return false;
}

}  // namespace bubble::detail
