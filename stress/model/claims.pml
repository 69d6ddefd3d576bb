/* The five steps of an eviction: src/table/claims.hpp. */

#define choice_slot(k, choice) slot(position(k, choice))
/* The policy looks for a free slot before it looks for a victim, so a bucket with a fresh slot loses no key. */
#define may_leave(k) (!home_is_fresh(k) || removed(fresh_home_keeps_keys))
#define usable(k, choice) \
  (choice < d_max(seen_epoch) && \
   (choice_slot(k, choice) == EMPTY || kind(choice_slot(k, choice)) == LIVE && swaps < max_swaps && \
    may_leave(key(choice_slot(k, choice)))))

/* Steps 1 and 2: takes the hand of the occupant of own_at, and swaps a claim in. */
inline evict(claim_kind, k) {
  swaps++;
  give_way();
  taken = hand(hand_of(key(occupant)));
  if
  :: phase(taken) == FREE ->
     victim = hand_of(key(occupant));
     taken = successor(taken, TAKEN, 0, key(occupant));
     hand(victim) = taken;
     if
     :: has_scan ->
        if :: kept(end_quiet) -> store(quiet[t], false) :: else fi;
        if :: kept(disturb_watch) -> cas(watch(victim), WATCHED, DISTURBED) :: else fi
     :: else
     fi;
     store(hand_key(victim), key(occupant));
     taken = successor(taken, LEAVING, own_at, payload(occupant));
     store(hand(victim), taken);
     give_way();
     if
     :: slot(own_at) == occupant -> own = word(claim_kind, k, token(victim, sequence(taken))); slot(own_at) = own
     :: else -> reached(swap_lost)
     fi;
     if :: own == 0 -> store(hand(victim), freed(taken)); victim = NONE :: else fi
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

/* One try at a claim for k, in any usable choice under seen_epoch, which stands for every placement policy. On success
 * `own` is the claim and `victim` the hand that the thread now owns, if any. */
inline try_claim(claim_kind, k) {
  give_way();
  if
  :: usable(k, 0) -> own_at = position(k, 0)
  :: usable(k, 1) -> own_at = position(k, 1)
  :: usable(k, 2) -> own_at = position(k, 2)
  :: else -> no_room = true
  fi;
  seen_epoch = 0;
  if
  :: no_room
  :: !no_room && slot(own_at) == EMPTY -> claim_free_slot(claim_kind, k)
  :: else -> occupant = slot(own_at); evict(claim_kind, k); occupant = 0
  fi;
  if :: own == 0 -> own_at = 0 :: else fi
}

/* Step 3, which keeps Held before removal. */
inline hold_victim(c) {
  if
  :: token_hand(c) != NO_VICTIM ->
     load(victim_state, hand(token_hand(c)));
     if
     :: phase(victim_state) == LEAVING && (sequence(victim_state) == token_serial(c) || removed(token_sequence)) ->
        cas(hand(token_hand(c)), victim_state, with_phase(victim_state, HELD))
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

/* Holds the victim of whatever claim lies in slot p; a move claim is also landed or withdrawn. */
inline settle(p) {
  load(settling, slot(p));
  if :: is_claim(settling) -> hold_victim(settling) :: else fi;
  do
  :: kind(settling) == MOVE_CLAIM ->
     load(mover, hand(hand_of(key(settling))));
     give_way();
     if
     :: slot(p) != settling && kept(claim_reread) -> break
     :: else ->
        if
        :: phase(mover) == HELD ->
           give_way();
           if
           :: hand(hand_of(key(settling))) == mover ->
              mover = successor(mover, LANDING, p, value(mover)); hand(hand_of(key(settling))) = mover
           :: else
           fi
        :: else
        fi;
        if
        :: phase(mover) == HELD
        :: phase(mover) == LANDING -> cas(slot(p), settling, word(LIVE, key(settling), value(mover))); break
        :: else -> reached(landing_cancelled); cas(slot(p), settling, EMPTY); break
        fi
     fi;
     mover = 0
  :: else -> break
  od;
  settling = 0; mover = 0
}
