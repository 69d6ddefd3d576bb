/* These are the five steps of an eviction, as in src/table/claims.hpp. */

#define choice_slot(k, choice) slot(bucket_of(k, choice))
/* The policy looks for a free slot before it looks for a victim, so a bucket with a fresh slot loses no key. */
#define may_leave(k) (!home_is_fresh(k) || removed(fresh_home_keeps_keys))
#define usable(k, choice, may_evict) \
  (choice < d_max(seen_epoch) && \
   (choice_slot(k, choice) == EMPTY || kind_of(choice_slot(k, choice)) == LIVE && swaps < max_swaps && \
    (may_evict) && may_leave(key(choice_slot(k, choice)))))

/* Steps 1 and 2 take the hand of the key in slot `own_at`, and swap a claim into that slot. */
inline try_swap(claim_kind, k) {
  swaps++;
  give_way();
  taken = hand(hand_of(key(occupant)));
  if
  :: status_of(taken) == FREE ->
     victim_hand = hand_of(key(occupant));
     taken = next_state(taken, TAKEN, 0, key(occupant));
     hand(victim_hand) = taken;
     if :: has_scan -> announce_eviction(victim_hand) :: else fi;
     store(hand_key(victim_hand), key(occupant));
     taken = next_state(taken, LEAVING, own_at, payload(occupant));
     store(hand(victim_hand), taken);
     give_way();
     if
     :: slot(own_at) == occupant ->
        own = word(claim_kind, k, token(victim_hand, sequence(taken))); slot(own_at) = own
     :: else -> reached(swap_lost)
     fi;
     if :: own == 0 -> store(hand(victim_hand), freed(taken)); victim_hand = NONE :: else fi
  :: else -> reached(hand_busy)
  fi;
  taken = 0
}

inline claim_free_slot(claim_kind, k) {
  give_way();
  if
  :: slot(own_at) == EMPTY ->
     own = word(claim_kind, k, token(NO_VICTIM, _pid + 4 * tokens)); slot(own_at) = own; tokens++;
     mark_used(own_at)
  :: else -> own_at = 0
  fi
}

/* Tries once to place a claim for k. It may pick any usable choice under `seen_epoch`, and so stands for every
 * insertion policy. If it succeeds, `own` is the claim. If it evicted a key, the thread now owns `victim_hand`. */
inline try_claim(claim_kind, k, may_evict) {
  give_way();
  if
  :: usable(k, 0, may_evict) -> own_at = bucket_of(k, 0)
  :: usable(k, 1, may_evict) -> own_at = bucket_of(k, 1)
  :: usable(k, 2, may_evict) -> own_at = bucket_of(k, 2)
  :: else -> no_room = true
  fi;
  seen_epoch = 0;
  if
  :: no_room
  :: !no_room && slot(own_at) == EMPTY -> claim_free_slot(claim_kind, k)
  :: else -> occupant = slot(own_at); try_swap(claim_kind, k); occupant = 0
  fi;
  if :: own == 0 -> own_at = 0 :: else fi
}

/* Step 3. Whoever is about to change a claim calls this first, which is the Held before removal invariant. */
inline hold_victim(c) {
  if
  :: token_hand(c) != NO_VICTIM ->
     load(victim_state, hand(token_hand(c)));
     if
     :: status_of(victim_state) == LEAVING && (sequence(victim_state) == token_serial(c) || removed(token_sequence)) ->
        cas(hand(token_hand(c)), victim_state, with_status(victim_state, HELD))
     :: else
     fi;
     victim_state = 0
  :: else
  fi
}

inline withdraw(p, c) {
  if :: kept(hold_before_withdrawal) -> hold_victim(c) :: else fi;
  cas(slot(p), c, EMPTY)
}

/* Does steps 3 to 5 for whatever claim is in slot p. A new claim only has its victim held. */
inline settle(p) {
  load(settling, slot(p));
  if :: is_claim(settling) -> hold_victim(settling) :: else fi;
  do
  :: kind_of(settling) == MOVE_CLAIM ->
     load(mover, hand(hand_of(key(settling))));
     give_way();
     if
     :: slot(p) != settling && kept(claim_reread) -> break
     :: else ->
        if
        :: status_of(mover) == HELD ->
           give_way();
           if
           :: hand(hand_of(key(settling))) == mover ->
              mover = next_state(mover, LANDING, p, value(mover)); hand(hand_of(key(settling))) = mover
           :: else
           fi
        :: else
        fi;
        if
        :: status_of(mover) == HELD
        :: status_of(mover) == LANDING -> cas(slot(p), settling, word(LIVE, key(settling), value(mover))); break
        :: else -> reached(landing_cancelled); cas(slot(p), settling, EMPTY); break
        fi
     fi;
     mover = 0
  :: else -> break
  od;
  settling = 0; mover = 0
}
