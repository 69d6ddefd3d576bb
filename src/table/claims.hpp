#pragma once

// The steps of an eviction, numbered as in docs/design.md. Any thread may do steps 3 to 5.

#include <bubble/detail/table/table.hpp>

#include "table/token.hpp"
#include "table/watches.hpp"

namespace bubble::detail {

struct claim {
  slot* cell = nullptr;
  word seen;

  explicit operator bool() const { return cell != nullptr; }
  friend bool operator==(const claim&, const claim&) = default;
};

/// A slot that a key could take: a free one, or a victim's.
struct target {
  slot* cell = nullptr;
  word seen;
  unsigned choice = 0;

  explicit operator bool() const { return cell != nullptr; }
  [[nodiscard]] bool is_free() const { return kind_of(seen.meta) == kind::empty; }
};

template <layout L>
BUBBLE_INLINE unsigned position_at(table& t, const slot* cell, u64 meta) {
  constexpr unsigned ways = L::limits.ways;
  static_assert(L::limits.max_choices * ways <= (1U << (sequence_shift - position_shift)));
  return (choice_of<L>(meta) * ways) + (static_cast<unsigned>(cell - t.slots()) % ways);
}

template <layout L>
BUBBLE_INLINE slot& slot_at(table& t, u64 key, unsigned position) {
  return t.bucket<L>(key, position / L::limits.ways)[position % L::limits.ways];
}

struct claim_attempt {
  claim placed;            ///< empty if another thread got in the way
  hand* victim = nullptr;  ///< now owned by the caller, who must walk on with it
  u64 victim_key = 0;
};

/// Empty if another thread got in the way.
template <layout L>
BUBBLE_INLINE claim claim_free_slot(thread_state& self, kind what, u64 key, const target& spot) {
  const word reservation{make_meta<L>(what, key, spot.choice), free_slot_token(self)};
  return BUBBLE_SURELY(replace(*spot.cell, spot.seen, reservation)) ? claim{spot.cell, reservation} : claim{};
}

/// Puts a claim for `key` into a victim's slot, by steps 1 and 2.
template <layout L>
BUBBLE_INLINE claim_attempt try_swap(table& t, kind what, u64 key, const target& spot) {
  const u64 victim = t.key_at<L>(spot.cell, spot.seen.meta);
  hand& carrier = t.hand_of(victim);
  const word idle = read(carrier.state);
  const word taken{next_state(idle, hand_status::taken).meta, victim};
  if (status_of(idle.meta) != hand_status::free || !replace(carrier.state, idle, taken)) {
    note(event::hand_busy);
    return {};
  }
  announce_eviction(t, carrier);
  carrier.set_key(victim);
  const word leaving{next_state(taken, hand_status::leaving, position_at<L>(t, spot.cell, spot.seen.meta)).meta,
                     spot.seen.payload};
  carrier.set_state(taken, leaving);

  const word reservation{make_meta<L>(what, key, spot.choice), swap_token(victim & t.hand_mask, leaving)};
  if (!replace(*spot.cell, spot.seen, reservation)) {
    note(event::swap_lost);
    carrier.set_state(leaving, freed(leaving));
    return {};
  }
  note(event::swap);
  return {{spot.cell, reservation}, &carrier, victim};
}

template <layout L>
BUBBLE_INLINE claim_attempt try_claim(table& t, thread_state& self, kind what, u64 key, const target& spot) {
  return spot.is_free() ? claim_attempt{claim_free_slot<L>(self, what, key, spot)} : try_swap<L>(t, what, key, spot);
}

/// Step 3, which keeps the Held before removal invariant.
BUBBLE_INLINE void hold_victim(table& t, word reservation) {
  if (!has_victim(reservation.payload)) {
    return;
  }
  const u64 index = victim_hand(reservation.payload);
  atomic_word& state = t.hands[index].state;
  const word seen{read_meta(state)};
  if (status_of(seen.meta) == hand_status::leaving && swap_token(index, seen) == reservation.payload) {
    replace_meta(state, seen.meta, next_state(seen, hand_status::held).meta);
  }
}

/// Makes a claim live. Its victim must be held.
BUBBLE_INLINE bool commit(const claim& what, u64 payload) {
  return replace(*what.cell, what.seen, {with_kind(what.seen.meta, kind::live), payload});
}

/// Removes a new claim, if it still stands.
BUBBLE_NOINLINE inline void withdraw(table& t, claim what) {
  hold_victim(t, what.seen);
  replace(*what.cell, what.seen, vacated_word);
}

/// Steps 3 to 5 for whatever claim is in the slot. On return a move claim has left it.
template <layout L>
void settle(table& t, slot& cell) {
  const word reservation = read(cell);
  const kind what = kind_of(reservation.meta);
  if (what == kind::new_claim || what == kind::move_claim) {
    hold_victim(t, reservation);
  }
  if (what != kind::move_claim) {
    return;
  }
  atomic_word& state = t.hand_of(reservation.meta).state;
  for (;;) {
    word carried = read(state);
    // While the claim stands its owner keeps the hand, so `carried` is about this key.
    if (read(cell) != reservation) {
      return;
    }
    if (status_of(carried.meta) == hand_status::held) {
      const word landing = next_state(carried, hand_status::landing, position_at<L>(t, &cell, reservation.meta));
      if (!replace(state, carried, landing)) {
        continue;
      }
      carried = landing;
    }
    if (status_of(carried.meta) == hand_status::landing) {
      note(event::landed);
      commit({&cell, reservation}, carried.payload);
    } else {
      note(event::landing_cancelled);
      replace(cell, reservation, vacated_word);
    }
    return;
  }
}

/// The same for the owner of `carrier`, which was `held` before it placed `own`. Frees the hand.
template <layout L>
BUBBLE_INLINE void land(table& t, const claim& own, hand& carrier, word held) {
  hold_victim(t, own.seen);
  word spent = next_state(held, hand_status::landing, position_at<L>(t, own.cell, own.seen.meta));
  if (BUBBLE_SURELY(replace(carrier.state, held, spent))) {
    note(event::landed);
    commit(own, spent.payload);
  } else {
    settle<L>(t, *own.cell);
    spent = read(carrier.state);  // landing or gone
  }
  carrier.set_state(spent, freed(spent));
}

}  // namespace bubble::detail
