/* The users' calls, carried along the chain of tables: src/table/word_table_keys.hpp. */

inline find(k) {
  load(t, root); begin_call(k);
  if :: home_slots > 0 -> miss_at_home(k) :: true fi;
  do
  :: ok -> ok = false; reached(missed_at_home); break
  :: else ->
     locate(k, false);
     if :: is_closed(seen_epoch) && kept(miss_goes_on) -> seen_epoch = 0; descend() :: else -> break fi
  od;
  answer(found_value);
  forget_sighting()
}

inline insert(k, v) {
  load(t, root); begin_call(k);
  insert_along_chain(k, v)
}

inline write_in_place(k, v) {
  if
  :: at < FIRST_HAND && v != 0 -> try_cas(cell(at), found, word(LIVE, k, v))
  :: at < FIRST_HAND && v == 0 -> try_cas(cell(at), found, EMPTY)
  :: at >= FIRST_HAND && v != 0 -> try_cas(cell(at), found, with_value(found, v))
  :: at >= FIRST_HAND && v == 0 && phase(found) == STASHED -> try_cas(cell(at), found, freed(found))
  :: else -> try_cas(cell(at), found, successor(found, GONE, 0, 0))
  fi;
  if
  :: ok ->
     becomes(k, found_value, v);
     if :: is_closed(epoch) -> reached(written_in_closed) :: else fi;
     if :: at >= FIRST_HAND && v == 0 && phase(found) == STASHED -> reached(erased_in_stash) :: else fi
  :: else
  fi
}

/* An update, or with v == 0 an erase. */
inline change(k, v) {
  load(t, root); begin_call(k);
  do
  :: ok || gave_up -> break
  :: else ->
     withdraws = kept(change_withdraws_in_closed);
     locate_to_write(k);
     if
     :: outcome == ABSENT && is_closed(seen_epoch) -> forget_sighting(); descend()
     :: outcome == ABSENT && !is_closed(seen_epoch) -> answer(0); break
     :: outcome == FROZEN -> reached(writer_transfers); transfer(k)
     :: outcome == LIVE -> write_in_place(k, v)
     fi
  od;
  ok = false;
  forget_sighting()
}
