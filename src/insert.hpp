#pragma once

// Insertion into one table, for users' inserts and for transfers.

#include <bubble/detail/word_table.hpp>

#include "locate.hpp"
#include "walk.hpp"

namespace bubble::detail {

enum class inserted {
  yes,
  present,
  closed,    ///< absent for good; go on to the next table
  unwanted,  ///< the gate refused
  jammed,    ///< no free slot and no victim
  paused,    ///< no free slot, and an iteration forbids evictions
};

struct insert_result {
  inserted outcome;
  u64 payload = 0;  ///< if present
};

/// The two ends of an insert's commit. `wanted` is asked after the last probe; `committed` runs at
/// once after the CAS, before any walk.
template <class G>
concept gate = requires(const G& g) {
  { g.wanted() } -> std::same_as<bool>;
  g.committed();
};

/// `own` is a claim that the caller has already put into a free slot, if any.
template <layout L, gate Gate>
BUBBLE_NOINLINE insert_result insert_contended(const operation& op, table& t, u64 key, u64 payload, Gate gate,
                                               claim own) {
  claim candidate = own;  // a claim known before the probe began
  hand* victim = nullptr;
  route path(key);
  const auto leave = [&](inserted outcome, u64 present = 0) {
    if (own) {
      withdraw(t, own);
    }
    if (victim != nullptr) {
      walk_after_insert<L>(op, t, victim, path);
    }
    return insert_result{outcome, present};
  };

  for (;;) {
    const sighting seen = locate_to_write<L>(t, key);
    if (seen.found) {
      return leave(inserted::present, seen.found.seen.payload);
    }
    if (seen.during.closed()) {
      return leave(inserted::closed);
    }
    if (!gate.wanted()) {
      return leave(inserted::unwanted);
    }

    if (!seen.lowest) {
      own = {};
      if (victim != nullptr) {  // our claim is gone; a thread carries one key at a time
        walk_after_insert<L>(op, t, std::exchange(victim, nullptr), path);
        path = route(key, path.dice);
        continue;
      }
      const target spot = placement<L>(t, op.chain.rules, seen.during, path).choose();
      if (!spot) {
        return leave(inserted::jammed);
      }
      const claim_attempt attempt = try_claim<L>(t, op.self, kind::new_claim, key, spot);
      if (attempt.paused) {
        return leave(inserted::paused);
      }
      candidate = own = attempt.placed;
      victim = attempt.victim;
      if (victim != nullptr) {
        path.pass_to(attempt.victim_key, choice_of<L>(spot.seen.meta));
      }
    } else if (seen.lowest != candidate) {
      note(event::rival_adopted);
      candidate = seen.lowest;
    } else if (seen.rival) {
      note(event::rival_withdrawn);
      withdraw(t, seen.rival);
    } else {  // the Lone claim invariant holds
      hold_victim(t, candidate.seen);
      if (replace(*candidate.cell, candidate.seen, {with_kind(candidate.seen.meta, kind::live), payload})) {
        gate.committed();
        if (own == candidate) {
          own = {};
        }
        return leave(inserted::yes);
      }
    }
  }
}

/// Most inserts find a free slot among two choices and meet nobody: claim, probe, commit.
template <layout L, gate Gate>
BUBBLE_INLINE insert_result insert_into(const operation& op, table& t, u64 key, u64 payload, Gate gate) {
  constexpr unsigned ways = L::limits.ways;
  claim own;
  if (t.read_epoch().bits == two_choices.bits && op.chain.rules.look_ahead) [[likely]] {
    const bucket_pair<L> pair(t, key);
    const auto low = read_fingerprints<L>(pair.low);
    const auto high = read_fingerprints<L>(pair.high);
    const unsigned free_low = low.match(0);
    const unsigned free_high = high.match(0);
    if ((low.match(fingerprint(key)) | high.match(fingerprint(key))) == 0 && (free_low | free_high) != 0) {
      note(event::probe);
      note(event::probe);
      const unsigned use_low = count_ways(free_low) >= count_ways(free_high) ? 1 : 0;
      const auto where = static_cast<unsigned>(std::countr_zero((free_high << ways) | (free_low * use_low)));
      own = try_claim<L>(t, op.self, kind::new_claim, key, {pair.at(where), word{}, where / ways}).placed;
      if (own && pair.only(1U << where, t, key) && gate.wanted() &&
          replace(*own.cell, own.seen, {with_kind(own.seen.meta, kind::live), payload})) [[likely]] {
        gate.committed();
        return {inserted::yes};
      }
    }
  }
  return insert_contended<L>(op, t, key, payload, gate, own);
}

}  // namespace bubble::detail
