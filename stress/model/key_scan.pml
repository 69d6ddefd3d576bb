/* The keys that an iteration yields: src/table/key_scan.hpp. It gets their values by lookup, which is checked by itself.
 * `visited` stands for the buckets passed and the keys remembered. One iteration runs at a time. */

#define names_present_key(w) (kind_of(w) == LIVE || kind_of(w) == FROZEN || kind_of(w) == MOVED && kept(yield_moved))

inline visit(k) {
  assert(!(steady & visited & bit_of(k)));
  visited = visited | bit_of(k)
}

/* Ends with `ok` set if it got through the table. */
inline scan_in_place() {
  store(eviction_alarm[t], true);
  ok = true;
  for (cursor : 0 .. hands - 1) {
    give_way();
    if :: status_of(hand(cursor)) != FREE && kept(start_with_free_hands) -> ok = false :: else fi
  }
  cursor = 0;
  do
  :: ok && cursor < slots ->
     load(found, slot(cursor));
     if :: kept(validate_batch) -> load(ok, eviction_alarm[t]) :: else fi;
     if
     :: !ok -> reached(scan_disturbed)
     :: ok && names_present_key(found) ->
        if :: kind_of(found) == MOVED -> reached(read_moved) :: else fi;
        visit(key(found))
     :: else
     fi;
     found = 0; cursor++
  :: else -> break
  od;
  cursor = 0
}

/* One pass for the keys of hand h. Sets `ok` unless one of them was evicted meanwhile. */
inline gather(h) {
  store(watch(h), WATCHED);
  load(found, hand(h));
  if
  :: status_of(found) == FREE
  :: status_of(found) == TAKEN -> if :: kept(gather_taken) -> reached(gathered_taken); noted = bit_of(value(found)) :: else fi
  :: else -> found = 0; give_way(); if :: kept(gather_key_word) -> noted = bit_of(hand_key(h)) :: else fi
  fi;
  gathered = noted;
  for (cursor : 0 .. slots - 1) {
    found = 0;
    load(found, slot(cursor));
    if
    :: names_present_key(found) && hand_of(key(found)) == h && (!(noted & bit_of(key(found))) || removed(skip_in_pass)) ->
       twice = twice | gathered & bit_of(key(found)); gathered = gathered | bit_of(key(found))
    :: else
    fi
  }
  found = 0; cursor = 0; noted = 0;
  give_way();
  ok = (watch(h) == WATCHED || removed(validate_pass)); watch(h) = 0;
  if
  :: ok -> assert(!(twice & steady & ~visited)); visited = visited | gathered
  :: else -> reached(pass_disturbed)
  fi;
  gathered = 0; twice = 0
}

/* One attempt. Where the table turns out to be closed, the library finishes the migration and tries again. */
inline iterate() {
  load(t, root);
  steady = (truth[0] != 0) + 2 * (truth[1] != 0) + 4 * (truth[2] != 0) + 8 * (truth[3] != 0);
  load_if_varies(epoch_varies, ok, (!is_closed(epoch)));
  if :: removed(open_check) -> ok = true :: else fi;
  if
  :: ok ->
     ok = false;
     if :: true -> scan_in_place() :: true fi;
     moving = (ok -> hands : 0); ok = false;
     do
     :: moving < hands -> gather(moving); moving = moving + ok; ok = false
     :: else -> break
     od;
     assert((visited & steady) == steady);
     moving = 0; visited = 0
  :: else
  fi;
  steady = 0
}
