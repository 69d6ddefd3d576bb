/* This is the general lookup in one table, as in src/table/locate.hpp. */

/* The outcome of a lookup is ABSENT, FROZEN, or LIVE for a slot or a hand that can be written. */
#define ABSENT 0

#define found_value ((at < FIRST_HAND) * payload(found) + (at >= FIRST_HAND) * value(found))

inline forget_claims() { lowest = 0; lowest_at = 0; rival = 0; rival_at = 0 }
inline forget_result() { d_step { outcome = ABSENT; found = 0; at = 0; seen_epoch = 0; forget_claims() } }

inline probe(k, to_write) {
  choice = d_max(seen_epoch);
  do
  :: choice > 0 && outcome == ABSENT ->
     give_way();
     d_step {
       choice--; at = bucket_of(k, choice); found = slot(at);
       if
       :: key(found) == k && (kind_of(found) == LIVE || kind_of(found) == FROZEN) ->
          outcome = kind_of(found); forget_claims()
       :: key(found) == k && kind_of(found) == NEW_CLAIM && to_write ->
          if
          :: lowest == 0 || at < lowest_at -> rival = lowest; rival_at = lowest_at; lowest = found; lowest_at = at
          :: else -> rival = found; rival_at = at
          fi
       :: else
       fi;
       if :: outcome == ABSENT -> found = 0; at = 0 :: else fi
     }
  :: else -> break
  od;
  choice = 0
}

/* Looks for k in table t. A hit leaves its cell in `at` and its word in `found`. A miss leaves the epoch in
 * `seen_epoch`. With `to_write`, it also leaves the lowest new claim for k, and one rival. */
inline locate(k, to_write) {
  do
  :: forget_result();
     load_if_varies(epoch_varies, seen_epoch, epoch);
     load(seen_hand, hand(hand_of(k)));
     if
     :: status_of(seen_hand) > TAKEN -> give_way(); transit = (hand_key(hand_of(k)) == k -> status_of(seen_hand) : FREE)
     :: else
     fi;
     if
     :: transit == HELD || transit == STASHED || transit == FROZEN && kept(read_frozen_hand) ->
        give_way();
        if
        :: same_meta(hand(hand_of(k)), seen_hand) || removed(hand_hit_reread) ->
           reached(found_in_hand);
           outcome = (transit == FROZEN -> FROZEN : LIVE); at = FIRST_HAND + hand_of(k); found = seen_hand;
           break
        :: else
        fi
     :: else ->
        if :: transit == LANDING && kept(help_landing) -> settle(position_of(seen_hand)) :: else fi;
        probe(k, to_write);
        if :: outcome != ABSENT -> break :: else fi;
        if :: transit == LEAVING && kept(help_leaving) -> settle(position_of(seen_hand)) :: else fi;
        give_way();
        if
        :: same_meta(hand(hand_of(k)), seen_hand) || removed(hand_reread) ->
           seen_hand = 0; transit = FREE;
           if :: epoch_varies -> give_way() :: else fi;
           if :: epoch == seen_epoch || removed(epoch_reread) -> break :: else -> reached(epoch_changed) fi
        :: else -> reached(hand_changed)
        fi
     fi;
     seen_hand = 0; transit = FREE
  od;
  seen_hand = 0; transit = FREE;
  if :: outcome != ABSENT -> seen_epoch = 0 :: else fi
}

/* As `locate`, but with `withdraws` set it also makes a miss in a closed table final, which is the Closed stays absent
 * invariant. */
inline locate_to_write(k) {
  sealed = (home_slots == 0 || removed(seal_home));
  do
  :: locate(k, true);
     if
     :: is_closed(seen_epoch) && !sealed ->
        forget_result(); seal_home(k); sealed = true;
        if :: removed(probe_after_sealing) -> seen_epoch = CLOSED; break :: else fi
     :: is_closed(seen_epoch) && sealed && lowest != 0 && withdraws ->
        reached(closed_claim_withdrawn);
        rival = 0; rival_at = 0;
        withdraw(lowest_at, lowest)
     :: else -> break
     fi
  od;
  withdraws = false; sealed = false
}

/* Goes from a closed table to the next, or to the root if the next has been retired, as table_cursor::go_to_next
 * does. */
inline go_to_next() {
  t++;
  if
  :: t + 1 < tables -> give_way(); if :: root > t -> reached(next_table_retired); t = root :: true fi
  :: else
  fi
}
