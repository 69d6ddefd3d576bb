/* Any number of threads may help with a migration, as in src/table/migration.hpp. */

/* Sweeps cells [first, last) of the root, in which the slots come before the hands. A thread that has swept them all
 * moves the root on. Skipping a chunk that is done is the same as reading its final words, so the model has no flags
 * for chunks. */
inline help_migration(first, last) {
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
