/* This file has walks, the retry of a stashed key, and the advance of d_max, as in src/table/walk.hpp. */

/* Finds a slot for the key in `victim_hand`, and for each key that this evicts. The walk may stop at any point and
 * leave its key stashed, which stands for every limit on its length. */
inline walk() {
  do
  :: carrier == NONE && victim_hand == NONE -> break
  :: carrier == NONE && victim_hand != NONE -> carrier = victim_hand; victim_hand = NONE
  :: carrier != NONE ->
     load(carried, hand(carrier));
     if
     :: status_of(carried) == GONE -> store(hand(carrier), freed(carried)); carrier = NONE
     :: status_of(carried) == HELD ->
        load_if_varies(epoch_varies, seen_epoch, epoch);
        /* Even in a closed table a walk may claim a free slot, since it does not read the epoch for a vacancy that
         * look-ahead has found. */
        if
        :: true -> try_claim(MOVE_CLAIM, hand_key(carrier), (!is_closed(seen_epoch)))
        :: seen_epoch = 0; no_room = true
        fi;
        if
        :: own != 0 ->
           own = 0; carried = 0;
           settle(own_at); own_at = 0;
           load(carried, hand(carrier));
           assert(status_of(carried) == LANDING || status_of(carried) == GONE);
           store(hand(carrier), freed(carried)); carrier = NONE
        :: no_room ->
           no_room = false;
           give_way();
           if
           :: hand(carrier) == carried || removed(stash_by_cas) ->
              reached(stashed); hand(carrier) = with_status(carried, STASHED); carrier = NONE
           :: else
           fi
        :: else
        fi
     :: else ->
        assert(status_of(carried) == FROZEN || status_of(carried) == MOVED);
        reached(carried_key_frozen); carrier = NONE
     fi;
     carried = 0
  od;
  skip
}

/* In the source only inserts do this, for users or for transfers. Here any thread may, which covers those cases. */
inline retry_stashed_key(h) {
  load(t, root);
  load(taken, hand(h));
  if
  :: status_of(taken) == STASHED ->
     give_way();
     if
     :: hand(h) == taken || removed(retry_by_cas) ->
        reached(unstashed); hand(h) = with_status(taken, HELD); victim_hand = h
     :: else
     fi
  :: else
  fi;
  taken = 0;
  walk()
}

inline advance() {
  load(t, root);
  load(seen_epoch, epoch);
  if :: !is_closed(seen_epoch) && d_max(seen_epoch) < slots -> cas(epoch, seen_epoch, seen_epoch + 1) :: else fi;
  seen_epoch = 0
}
