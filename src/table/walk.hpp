#pragma once

// A walk finds a slot for an evicted key, which may evict another, and so on. This is the papers' random eviction
// process. A walk that takes too long leaves its key stashed in its hand, and may advance the table's phase.

#include "table/operation.hpp"
#include "table/placement.hpp"

namespace bubble::detail {

/// Raises d_max, unless another thread has changed the epoch first. This CAS is all there is to the epoch barrier: a
/// walker that still places a key by the old d_max does no harm, so nobody waits. Returns false if the table is closed
/// or in its last phase.
inline bool advance(table& t, const tuning& rules, epoch seen) {
  if (seen.closed() || seen.d_max() >= rules.last_d) {
    return false;
  }
  // This pairs with read_epoch. Walkers use only the choices that they read there: the Published choices invariant.
  if (t.epoch_bits.compare_exchange_strong(seen.bits, seen.d_max() + rules.advance_step, std::memory_order_seq_cst)) {
    note(event::advanced);
  }
  return true;
}

/// Walks on with the key in `carrier` until some key takes a free slot. The caller owns that hand, which must be past
/// `leaving`. Returns false if the walk had to leave a key stashed instead.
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
      return true;  // a migration has frozen the key, and will transfer it
    }

    target spot = std::exchange(progress.vacancy, {});
    if (!suits<L>(spot, t, progress.key)) {
      const epoch now = t.read_epoch();
      spot = now.closed() ? target{} : choose_slot<L>(t, rules, now, progress);
    }
    const bool may_go = spot && (spot.is_free() || progress.swaps < limit);
    const claim_attempt attempt =
        may_go ? try_claim<L>(t, self, kind::move_claim, progress.key, spot) : claim_attempt{};

    if (attempt.placed) {
      land<L>(t, attempt.placed, *carrier, state);
      if (attempt.victim_hand == nullptr) {
        return true;
      }
      carrier = attempt.victim_hand;
      progress.pass_to(attempt.victim_key, choice_of<L>(spot.seen.meta));
    } else if (may_go && progress.swaps < limit) {
      ++progress.swaps;  // a lost race counts as a swap, so that every walk ends
    } else if (replace(carrier->state, state, next_state(state, hand_status::stashed))) {
      note(event::stashed);
      t.stashed.fetch_add(1, std::memory_order_relaxed);
      return false;
    }
  }
}

/// Finds a slot for the victim of an insert. A walk that reaches its limit ends the phase whatever the load is, since
/// small tables often fill up sooner than the theory says.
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

/// Becomes the owner of one stashed key, and walks a little with it. Returns whether that left one key fewer stashed.
template <layout L>
bool retry_stashed_key(const operation& op, table& t, u64 first_hand) noexcept {
  constexpr unsigned short_walk = 32;  // the table may really be full, and the caller has work of its own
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
