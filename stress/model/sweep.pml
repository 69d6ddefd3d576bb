/* The sweep seals the empty slots of a closed table and freezes its keys, as in src/table/sweep.hpp. */

/* Leaves the slot sealed, moved or frozen. A frozen word is left in `found`, for the caller to transfer. */
inline freeze_slot(p) {
  do
  :: load(found, slot(p));
     if
     :: kind_of(found) == EMPTY ->
        if
        :: kept(seal) -> try_cas(slot(p), EMPTY, SEALED); if :: ok -> mark_used(p) :: else fi
        :: else -> ok = true
        fi
     :: kind_of(found) == LIVE ->
        if
        :: kept(freeze_by_cas) -> try_cas(slot(p), found, with_kind(found, FROZEN))
        :: else -> store(slot(p), with_kind(found, FROZEN)); ok = true
        fi;
        found = with_kind(found, FROZEN)
     :: kind_of(found) == NEW_CLAIM -> reached(sweep_withdraws); withdraw(p, found)
     :: kind_of(found) == MOVE_CLAIM -> reached(sweep_settles); found = 0; settle(p)
     :: kind_of(found) == FROZEN ->
        reached(second_sweeper); ok = true; if :: removed(sweep_helps_frozen) -> found = 0 :: else fi
     :: else -> ok = true
     fi;
     if :: ok -> break :: else -> found = 0 fi
  od;
  ok = false;
  if :: kind_of(found) == FROZEN -> outcome = FROZEN; moving = key(found) :: else -> found = 0 fi
}

inline freeze_hand(h) {
  do
  :: load(found, hand(h));
     if
     :: status_of(found) == HELD || status_of(found) == STASHED ->
        try_cas(hand(h), found, with_status(found, FROZEN));
        if :: ok -> reached(hand_frozen); found = with_status(found, FROZEN); break :: else -> found = 0 fi
     :: else -> break
     fi
  od;
  ok = false;
  /* The key of a frozen hand never changes, so reading it needs no step of its own. */
  if
  :: status_of(found) == FROZEN -> outcome = FROZEN; moving = hand_key(h); at = FIRST_HAND + h
  :: else -> found = 0
  fi
}
