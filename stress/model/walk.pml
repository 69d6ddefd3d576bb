/* Walks, the stash, and the advance of d_max: src/table/walk.hpp. */

/* Carries the key in hand `victim`, and each key that it displaces, to a slot. The walk may stop at any point and leave
 * its key in the stash, which stands for every limit on its length. */
inline walk() {
  do
  :: carried == NONE && victim == NONE -> break
  :: carried == NONE && victim != NONE -> carried = victim; victim = NONE
  :: carried != NONE ->
     load(cargo, hand(carried));
     if
     :: phase(cargo) == GONE -> store(hand(carried), freed(cargo)); carried = NONE
     :: phase(cargo) == HELD ->
        load_if_varies(epoch_varies, seen_epoch, epoch);
        if
        :: !is_closed(seen_epoch) -> try_claim(MOVE_CLAIM, hand_key(carried))
        :: seen_epoch = 0; no_room = true
        fi;
        if
        :: own != 0 ->
           own = 0; cargo = 0;
           settle(own_at); own_at = 0;
           load(cargo, hand(carried));
           assert(phase(cargo) == LANDING || phase(cargo) == GONE);
           store(hand(carried), freed(cargo)); carried = NONE
        :: no_room ->
           no_room = false;
           give_way();
           if
           :: hand(carried) == cargo || removed(stash_by_cas) ->
              reached(stashed); hand(carried) = with_phase(cargo, STASHED); carried = NONE
           :: else
           fi
        :: else
        fi
     :: else -> assert(phase(cargo) == FROZEN || phase(cargo) == MOVED); reached(carried_key_frozen); carried = NONE
     fi;
     cargo = 0
  od;
  skip
}

inline take_over(h) {
  load(t, root);
  load(taken, hand(h));
  if
  :: phase(taken) == STASHED ->
     give_way();
     if
     :: hand(h) == taken || removed(take_over_by_cas) ->
        reached(taken_over); hand(h) = with_phase(taken, HELD); victim = h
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
