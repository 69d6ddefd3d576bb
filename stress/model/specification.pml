/* This is the abstract map, which judges the protocol. The protocol never reads it. */

byte truth[KEYS]; /* An absent key has the value 0. */
byte key_of_call[4], seen[4]; /* Each thread has its call's key, and the set of that key's values in the call. */
byte steady; /* These keys have been present since the scan began. */

#define bit_of(n) (1 << (n))

/* A write calls this at its linearization point. */
inline becomes(k, old, new) {
  d_step {
    assert(truth[k] == old);
    truth[k] = new;
    seen[1] = seen[1] | (seen[1] && key_of_call[1] == k -> bit_of(new) : 0);
    seen[2] = seen[2] | (seen[2] && key_of_call[2] == k -> bit_of(new) : 0);
    seen[3] = seen[3] | (seen[3] && key_of_call[3] == k -> bit_of(new) : 0);
    steady = steady & ~(new == 0 -> bit_of(k) : 0)
  }
}

inline begin_call(k) { key_of_call[_pid] = k; seen[_pid] = bit_of(truth[k]) }
inline end_call() { key_of_call[_pid] = 0; seen[_pid] = 0 }

/* A call that writes nothing must report a value that the key had at some moment of the call. */
inline answer(v) { assert(seen[_pid] & bit_of(v)); end_call() }

/* When every thread has finished, each present key must have one holder, at or after the root. No claim or owned hand
 * may be left. */
inline check_at_rest() {
  for (k : 0 .. KEYS - 1) {
    holders = 0;
    for (t : 0 .. tables - 1) {
      for (i : 0 .. slots - 1) {
        assert(!is_claim(slot(i)));
        if
        :: (kind_of(slot(i)) == LIVE || kind_of(slot(i)) == FROZEN) && key(slot(i)) == k ->
           holders++;
           assert(t >= root && payload(slot(i)) == truth[k]);
           assert((i + slots - k % slots) % slots < d_max(epoch)); /* This is Published choices. */
           assert((i + slots - k % slots) % slots < home_slots || !home_is_fresh(k)) /* This is Home first. */
        :: else
        fi
      }
      i = status_of(hand(hand_of(k)));
      assert(i == FREE || i == STASHED || i == FROZEN || i == MOVED);
      if
      :: (i == STASHED || i == FROZEN) && hand_key(hand_of(k)) == k ->
         holders++;
         assert(t >= root && value(hand(hand_of(k))) == truth[k])
      :: else
      fi
    }
    assert(holders == (truth[k] != 0))
  }
}
