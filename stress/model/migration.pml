/* Transfers and the sweep: src/table/migration.hpp. */

#define moved_source (source_word - FROZEN + MOVED)

/* Moves the frozen word `found` in cell `at` of table t to a later table. */
inline transfer(k) {
  source = t * CELLS + at; source_word = found; source_value = found_value;
  forget_sighting();
  if :: removed(insert_before_moved) -> store(cells[source], moved_source) :: else fi;
  t++;
  insert_along_chain(k, source_value);
  if :: !gave_up && kept(mark_moved) -> store(cells[source], moved_source) :: else fi;
  t = source / CELLS; source = 0; source_word = 0; source_value = 0
}

/* Closes the first open table. */
inline grow() {
  load(t, root);
  do
  :: t + 1 < tables ->
     give_way();
     if :: is_closed(epoch) -> t++ :: else -> epoch = epoch | CLOSED; break fi
  :: else -> break
  od;
  skip
}

/* Ends with the slot sealed, moved, or frozen and in `found`. */
inline freeze_slot(p) {
  do
  :: load(found, slot(p));
     if
     :: kind(found) == EMPTY ->
        if
        :: kept(seal) -> try_cas(slot(p), EMPTY, SEALED); if :: ok -> mark_used(p) :: else fi
        :: else -> ok = true
        fi
     :: kind(found) == LIVE ->
        if
        :: kept(freeze_by_cas) -> try_cas(slot(p), found, with_kind(found, FROZEN))
        :: else -> store(slot(p), with_kind(found, FROZEN)); ok = true
        fi;
        found = with_kind(found, FROZEN)
     :: kind(found) == NEW_CLAIM -> reached(sweep_withdraws); withdraw(p, found)
     :: kind(found) == MOVE_CLAIM -> reached(sweep_settles); found = 0; settle(p)
     :: kind(found) == FROZEN ->
        reached(second_sweeper); ok = true; if :: removed(sweep_helps_frozen) -> found = 0 :: else fi
     :: else -> ok = true
     fi;
     if :: ok -> break :: else -> found = 0 fi
  od;
  ok = false;
  if :: kind(found) == FROZEN -> outcome = FROZEN; moving = key(found) :: else -> found = 0 fi
}

inline freeze_hand(h) {
  do
  :: load(found, hand(h));
     if
     :: phase(found) == HELD || phase(found) == STASHED ->
        try_cas(hand(h), found, with_phase(found, FROZEN));
        if :: ok -> reached(hand_frozen); found = with_phase(found, FROZEN); break :: else -> found = 0 fi
     :: else -> break
     fi
  od;
  ok = false;
  /* The key of a frozen hand never changes, so reading it needs no step of its own. */
  if :: phase(found) == FROZEN -> outcome = FROZEN; moving = hand_key(h); at = FIRST_HAND + h :: else -> found = 0 fi
}

/* Sweeps cells [first, last) of the oldest table, slots and then hands; after all of them it moves the root on. To skip
 * a chunk that is flagged as done is the same as to read its final words, so the flags are left out. */
inline sweep(first, last) {
  load(t, root);
  load(ok, (is_closed(epoch)));
  if
  :: ok ->
     ok = false; cursor = first;
     do
     :: cursor < last && !gave_up ->
        at = (removed(slots_before_hands) -> (cursor + slots) % (slots + hands) : cursor);
        if
        :: at < slots -> freeze_slot(at)
        :: else -> if :: kept(sweep_hands) -> freeze_hand(at - slots) :: else fi
        fi;
        if :: outcome == FROZEN -> transfer(moving) :: else fi;
        at = 0; moving = 0; cursor++
     :: else -> break
     od;
     cursor = 0;
     if
     :: !gave_up && last - first == slots + hands ->
        cas(root, t, t + 1);
        if :: root == 2 -> reached(second_migration) :: else fi
     :: else
     fi
  :: else
  fi
}
