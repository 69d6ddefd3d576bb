#pragma once

// Claims, and the five steps of an eviction. Here key x, which is in its own hand, takes slot p from the victim w:
//
//                 slot p        w's hand        x's hand
//      before    [    w    ]   (   free    )   ( held: x   )
//   1  take      [    w    ]   ( leaving p )   ( held: x   )    try_swap
//   2  swap      [ claim x ]   ( leaving p )   ( held: x   )    try_swap
//   3  hold      [ claim x ]   ( held: w   )   ( held: x   )    hold_victim
//   4  fix       [ claim x ]   ( held: w   )   ( landing p )    land, or settle
//   5  land      [    x    ]   ( held: w   )   (   free    )    land, or settle
//
// Once the swap has happened, any thread can do steps 3 to 5, except that only its owner frees a hand. So an evictor
// that stops keeps nobody from either key. An insert makes its claim by the same steps 1 to 3, and then commits it in
// the place of steps 4 and 5.

#include <bubble/detail/table/table.hpp>

#include "table/scan_signals.hpp"
#include "table/token.hpp"

namespace bubble::detail {

/// A slot that was reserved for a key when it was read.
struct claim {
  slot* cell = nullptr;
  word seen;

  explicit operator bool() const { return cell != nullptr; }
  friend bool operator==(const claim&, const claim&) = default;
};

/// A slot that a key could take: either a free one, or a victim's.
struct target {
  slot* cell = nullptr;
  word seen;
  unsigned choice = 0;  ///< which of that key's choices the slot is in

  explicit operator bool() const { return cell != nullptr; }
  [[nodiscard]] bool is_free() const { return kind_of(seen.meta) == kind::empty; }
};

/// Which of its key's positions a slot with this meta is.
template <layout L>
BUBBLE_INLINE unsigned position_at(table& t, const slot* cell, u64 meta) {
  constexpr unsigned ways = L::limits.ways;
  static_assert(L::limits.max_choices * ways <= (1U << (sequence_shift - position_shift)),
                "every position must fit in a hand's state");
  return (choice_of<L>(meta) * ways) + (static_cast<unsigned>(cell - t.slots()) % ways);
}

template <layout L>
BUBBLE_INLINE slot& slot_at(table& t, u64 key, unsigned position) {
  return t.bucket<L>(key, position / L::limits.ways)[position % L::limits.ways];
}

struct claim_attempt {
  claim placed;                 ///< empty if another thread got in the way
  hand* victim_hand = nullptr;  ///< if a key was evicted, the caller now owns its hand and must find it a slot
  u64 victim_key = 0;
};

/// Steps 1 and 2, which put a claim for `key` into a victim's slot.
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
  const unsigned position = position_at<L>(t, spot.cell, spot.seen.meta);
  const word leaving{next_state(taken, hand_status::leaving, position).meta, spot.seen.payload};
  carrier.set_state(taken, leaving);

  // The CAS compares the victim's payload too, so if it succeeds, the copy in the hand is current.
  const word reservation{make_meta<L>(what, key, spot.choice), swap_token(victim & t.hand_mask, leaving)};
  if (!replace(*spot.cell, spot.seen, reservation)) {
    note(event::swap_lost);
    carrier.set_state(leaving, freed(leaving));
    return {};
  }
  note(event::swap);
  return {{spot.cell, reservation}, &carrier, victim};
}

/// Puts a claim of the kind `what` into the slot, and evicts its key if it has one.
template <layout L>
BUBBLE_INLINE claim_attempt try_claim(table& t, thread_state& self, kind what, u64 key, const target& spot) {
  if (!spot.is_free()) {
    return try_swap<L>(t, what, key, spot);
  }
  const word reservation{make_meta<L>(what, key, spot.choice), free_slot_token(self)};
  return {BUBBLE_SURELY(replace(*spot.cell, spot.seen, reservation)) ? claim{spot.cell, reservation} : claim{}};
}

/// Step 3. While a hand is `leaving`, the claim is the only proof that the swap has happened. So whoever is about to
/// change a claim calls this first, which is the Held before removal invariant.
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

/// Turns a claim into a live slot. Its victim, if it has one, must be held already.
BUBBLE_INLINE bool commit(const claim& what, u64 payload) {
  return replace(*what.cell, what.seen, {with_kind(what.seen.meta, kind::live), payload});
}

/// Removes a new claim, if it still stands.
BUBBLE_NOINLINE inline void withdraw(table& t, claim what) {
  hold_victim(t, what.seen);
  replace(*what.cell, what.seen, vacated_word);
}

/// Does steps 3 to 5 for whatever claim is in the slot, on behalf of its owner, who will free the hand. A move claim
/// has left the slot when this returns. A new claim has only had its victim held.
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
    // The owner keeps the hand for as long as the claim stands. So if it still does, `carried` is about this key.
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
    } else {  // the key was erased in its hand
      note(event::landing_cancelled);
      replace(cell, reservation, vacated_word);
    }
    return;
  }
}

/// Does steps 3 to 5 for the owner of `carrier`, and frees that hand. `held` is the state that the owner read before it
/// placed its claim `own`.
template <layout L>
BUBBLE_INLINE void land(table& t, const claim& own, hand& carrier, word held) {
  hold_victim(t, own.seen);
  word spent = next_state(held, hand_status::landing, position_at<L>(t, own.cell, own.seen.meta));
  if (BUBBLE_SURELY(replace(carrier.state, held, spent))) {
    note(event::landed);
    commit(own, spent.payload);
  } else {  // another thread has changed the key, or has helped
    settle<L>(t, *own.cell);
    spent = read(carrier.state);
  }
  carrier.set_state(spent, freed(spent));
}

}  // namespace bubble::detail
