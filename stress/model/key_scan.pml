/* The keys that an iteration yields: src/table/key_scan.hpp. It gets their values by lookup, which is checked by itself. */

inline visit(k) {
  assert(!(steady & visited & bit_of(k)));
  visited = visited | bit_of(k)
}

inline note_hands() {
  for (cursor : 0 .. hands - 1) {
    load(found, hand(cursor));
    if
    :: phase(found) == FREE
    :: phase(found) == TAKEN ->
       if :: kept(note_taken) -> reached(noted_taken); noted = noted | bit_of(value(found)) :: else fi
    :: else -> found = 0; give_way(); if :: kept(note_hands) -> noted = noted | bit_of(hand_key(cursor)) :: else fi
    fi;
    found = 0
  }
}

inline visit_slots() {
  for (cursor : 0 .. slots - 1) {
    load(found, slot(cursor));
    if
    :: noted & bit_of(key(found)) && kept(skip_noted)
    :: else ->
       if
       :: kind(found) == LIVE || kind(found) == FROZEN -> visit(key(found))
       :: kind(found) == MOVED && kept(visit_moved) -> reached(visited_moved); visit(key(found))
       :: else
       fi
    fi;
    found = 0
  }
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
     store(pauses[t], pauses[t] + 1);
     note_hands();
     visited = noted;
     visit_slots();
     assert((visited & steady) == steady);
     cursor = 0; noted = 0; visited = 0; steady = 0;
     store(pauses[t], pauses[t] - 1)
  :: else
  fi;
  steady = 0
}
