/* These calls on one key go from table to table, starting at the root, as in src/table/single_key_calls.hpp. */

inline find(k) {
  load(t, root); begin_call(k);
  do
  :: locate(k, false);
     if :: is_closed(seen_epoch) && kept(miss_goes_on) -> seen_epoch = 0; go_to_next() :: else -> break fi
  od;
  answer(found_value);
  forget_result()
}

inline insert(k, v) {
  load(t, root); begin_call(k);
  insert_along_chain(k, v)
}

inline change_holder(k, v) {
  if
  :: at < FIRST_HAND && v != 0 -> try_cas(cell(at), found, word(LIVE, k, v))
  :: at < FIRST_HAND && v == 0 -> try_cas(cell(at), found, EMPTY)
  :: at >= FIRST_HAND && v != 0 -> try_cas(cell(at), found, with_value(found, v))
  :: at >= FIRST_HAND && v == 0 && status_of(found) == STASHED -> try_cas(cell(at), found, freed(found))
  :: else -> try_cas(cell(at), found, next_state(found, GONE, 0, 0))
  fi;
  if
  :: ok ->
     becomes(k, found_value, v);
     if :: is_closed(epoch) -> reached(written_in_closed) :: else fi;
     if :: at >= FIRST_HAND && v == 0 && status_of(found) == STASHED -> reached(erased_in_stash) :: else fi
  :: else
  fi
}

/* Updates the key, or erases it if v is 0. */
inline change(k, v) {
  load(t, root); begin_call(k);
  do
  :: ok || gave_up -> break
  :: else ->
     withdraws = kept(change_withdraws_in_closed);
     locate_to_write(k);
     if
     :: outcome == ABSENT && is_closed(seen_epoch) -> forget_result(); go_to_next()
     :: outcome == ABSENT && !is_closed(seen_epoch) -> answer(0); break
     :: outcome == FROZEN -> reached(writer_transfers); transfer(k)
     :: outcome == LIVE -> change_holder(k, v)
     fi
  od;
  ok = false;
  forget_result()
}
