/* A scan lists the keys of a table, as in src/table/key_scan.hpp. It begins in order, and goes on by hands once it is
 * disturbed. The caller gets the values by lookups, which are checked by themselves. One scan runs at a time.
 *
 * Sets of keys are bit masks. `remembered` is the source's `yielded_`, while `yielded` serves only to judge the
 * scan. */

#define names_present_key(w) (kind_of(w) == LIVE || kind_of(w) == FROZEN || kind_of(w) == MOVED && kept(yield_moved))
#define key_bit(w) bit_of(key(w))
#define scanned_slot slot((first_bucket + cursor) % slots)

/* A key that has been present throughout must not have been yielded before, nor be in the batch twice. */
inline yield(keys) {
  assert(!((keys) & steady & (yielded | twice)));
  yielded = yielded | (keys)
}

/* The source gathers keys in a list. A mask cannot hold a key twice, so `twice` records the repeats. */
inline gather_from_slot() { twice = twice | gathered & key_bit(found); gathered = gathered | key_bit(found) }

/* Adds the key that hand h is busy with, if any, to `from_hands`. */
inline gather_from_hand(h) {
  load(found, hand(h));
  if
  :: status_of(found) == FREE
  :: status_of(found) == TAKEN ->
     if :: kept(gather_taken) -> reached(gathered_taken); from_hands = from_hands | bit_of(value(found)) :: else fi
  :: else ->
     found = 0;
     give_way();
     if :: kept(gather_key_word) -> from_hands = from_hands | bit_of(hand_key(h)) :: else fi
  fi;
  found = 0
}

inline begin_in_order() {
  if :: kept(arm_before_hands) -> store(eviction_alarm[t], true) :: else fi;
  for (cursor : 0 .. hands - 1) { if :: kept(begin_with_hands) -> gather_from_hand(cursor) :: else fi }
  cursor = 0;
  if :: removed(arm_before_hands) -> store(eviction_alarm[t], true) :: else fi
}

/* Reads one batch, which may have any length. Leaves `ok` set if the alarm is still armed after it. */
inline next_in_order() {
  do
  :: load(found, scanned_slot);
     if
     :: names_present_key(found) && (!(from_hands & key_bit(found)) || removed(skip_in_order)) ->
        if :: kind_of(found) == MOVED -> reached(read_moved) :: else fi;
        first_key = (gathered == 0 -> key_bit(found) : first_key);
        gather_from_slot()
     :: else
     fi;
     found = 0; cursor++;
     if :: cursor < slots :: break fi
  od;
  if :: kept(validate_batch) -> load(ok, eviction_alarm[t]) :: else fi;
  if
  :: ok -> yield(gathered); if :: kept(remember_batch) -> remembered = remembered | gathered :: else fi
  :: else ->
     reached(scan_disturbed);
     /* Any of these keys may be a repeat, unless it is the scan's very first. */
     if
     :: gathered != 0 && (remembered == 0 || removed(first_batch_only)) ->
        reached(first_key_yielded);
        if :: kept(first_key_only) -> gathered = first_key; twice = 0 :: else fi;
        yield(gathered);
        if :: kept(remember_first_key) -> remembered = remembered | gathered :: else fi
     :: else
     fi
  fi;
  gathered = 0; twice = 0; first_key = 0
}

/* Makes one pass for the keys of hand h. Sets `ok` unless that hand was taken meanwhile. */
inline gather_by_hands(h) {
  store(watch(h), WATCHED);
  gather_from_hand(h);
  gathered = from_hands;
  for (cursor : 0 .. slots - 1) {
    load(found, scanned_slot);
    if
    :: names_present_key(found) && hand_of(key(found)) == h &&
       (!(from_hands & key_bit(found)) || removed(skip_in_pass)) -> gather_from_slot()
    :: else
    fi;
    found = 0
  }
  cursor = 0; from_hands = 0;
  give_way();
  ok = (watch(h) == WATCHED || removed(validate_pass)); watch(h) = 0;
  if :: ok -> yield(gathered & ~remembered) :: else -> reached(pass_disturbed) fi;
  gathered = 0; twice = 0
}

/* Runs a whole scan if the root is open. If it is closed, the source finishes the migration and tries again. */
inline iterate() {
  load(t, root);
  steady = (truth[0] != 0) + 2 * (truth[1] != 0) + 4 * (truth[2] != 0) + 8 * (truth[3] != 0);
  load_if_varies(epoch_varies, ok, (!is_closed(epoch)));
  if :: removed(open_check) -> ok = true :: else fi;
  if
  :: ok ->
     begin_in_order();
     if :: first_bucket = 0 :: slots > 1 -> first_bucket = 1 :: slots > 2 -> first_bucket = 2 fi;
     do
     :: ok && cursor < slots -> next_in_order()
     :: else -> break
     od;
     /* The keys from the hands come last. A disturbed scan drops them, since its passes will find them again. */
     if
     :: from_hands != 0 && (ok && kept(yield_from_hands) || !ok && removed(drop_from_hands)) ->
        reached(yielded_from_hands); yield(from_hands)
     :: else
     fi;
     hands_left = (ok -> 0 : hands); ok = false; cursor = 0; from_hands = 0;
     do
     :: hands_left > 0 -> gather_by_hands(hands_left - 1); hands_left = hands_left - ok; ok = false
     :: else -> break
     od;
     assert((yielded & steady) == steady);
     yielded = 0; remembered = 0; first_bucket = 0
  :: else
  fi;
  steady = 0
}
