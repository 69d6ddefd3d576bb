/* The abstract map. None of this is visible to the protocol; it only judges it. */

byte truth[KEYS];         /* 0: absent */
byte watched[4], seen[4]; /* by thread: the key of its call, and the set of that key's values since the call began */
byte steady;              /* the set of keys that have been present since the iteration began */

#define bit_of(n) (1 << (n))

/* The linearization point of a write. */
inline becomes(k, old, new) {
  d_step {
    assert(truth[k] == old);
    truth[k] = new;
    seen[1] = seen[1] | (seen[1] && watched[1] == k -> bit_of(new) : 0);
    seen[2] = seen[2] | (seen[2] && watched[2] == k -> bit_of(new) : 0);
    seen[3] = seen[3] | (seen[3] && watched[3] == k -> bit_of(new) : 0);
    steady = steady & ~(new == 0 -> bit_of(k) : 0)
  }
}

inline begin_call(k) { watched[_pid] = k; seen[_pid] = bit_of(truth[k]) }
inline end_call() { watched[_pid] = 0; seen[_pid] = 0 }

/* A call that writes nothing must report a value that the key had at some moment of the call. */
inline answer(v) { assert(seen[_pid] & bit_of(v)); end_call() }

/* With every thread finished: One holder holds, at or after the root, and no claim or owned hand is left. */
inline check_at_rest() {
  for (k : 0 .. KEYS - 1) {
    homes = 0;
    for (t : 0 .. tables - 1) {
      for (i : 0 .. slots - 1) {
        assert(!is_claim(slot(i)));
        if
        :: (kind(slot(i)) == LIVE || kind(slot(i)) == FROZEN) && key(slot(i)) == k ->
           homes++;
           assert(t >= root && payload(slot(i)) == truth[k]);
           assert((i + slots - k % slots) % slots < d_max(epoch)); /* Published choices */
           assert((i + slots - k % slots) % slots < home_slots || !home_is_fresh(k)) /* Home first */
        :: else
        fi
      }
      i = phase(hand(hand_of(k)));
      assert(i == FREE || i == STASHED || i == FROZEN || i == MOVED);
      if
      :: (i == STASHED || i == FROZEN) && hand_key(hand_of(k)) == k ->
         homes++;
         assert(t >= root && value(hand(hand_of(k))) == truth[k])
      :: else
      fi
    }
    assert(homes == (truth[k] != 0))
  }
}
