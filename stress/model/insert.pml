/* This is the insert into one table, for users' inserts and for transfers alike, as in src/table/insert.hpp. */

inline commit(k, v) {
  if :: kept(hold_before_commit) -> hold_victim(chosen) :: else fi;
  give_way();
  if
  :: slot(lowest_at) == chosen ->
     slot(lowest_at) = word(LIVE, k, v);
     if :: is_transfer -> assert(source_is_frozen && truth[k] == v) :: else -> becomes(k, 0, v); end_call() fi;
     if :: is_closed(epoch) -> reached(committed_after_close) :: else fi;
     if :: own == chosen -> own = 0; own_at = 0 :: else -> reached(committed_in_rival_claim) fi;
     result = INSERTED
  :: else
  fi
}

/* Takes the next step after a miss in an open table: it places a claim, adopts one, withdraws a rival or commits. */
inline contend(k, v) {
  if
  :: lowest == 0 ->
     own = 0; own_at = 0; chosen = 0;
     if
     :: victim_hand != NONE -> reached(claim_lost_after_swap); must_walk = true
     :: victim_hand == NONE && claims == max_claims -> result = GAVE_UP
     :: else ->
        if :: kept(claims_need_used_home) -> insert_at_home(k, v) :: else fi;
        if
        :: result == 0 ->
           try_claim(NEW_CLAIM, k, true);
           chosen = own; claims = claims + (own != 0);
           result = (no_room -> JAMMED : 0); no_room = false
        :: else -> result = (result == NAMED -> 0 : result)
        fi
     fi
  :: else ->
     seen_epoch = 0;
     if :: removed(probe_after_adopting) -> chosen = lowest :: else fi;
     if
     :: lowest != chosen -> chosen = lowest
     :: lowest == chosen && rival != 0 && kept(withdraw_rivals) ->
        reached(rival_withdrawn); withdraw(rival_at, rival)
     :: else -> commit(k, v)
     fi
  fi
}

inline insert_into(k, v) {
  if
  :: insert_at_home(k, v);
     if
     :: result == 0 && !is_transfer -> quick_claim(k)
     :: else -> result = (result == NAMED -> 0 : result)
     fi
  :: home_slots > 0
  fi;
  do
  :: result == 0 ->
     withdraws = kept(insert_withdraws_in_closed) && (own == 0 || kept(no_commit_in_closed));
     locate_to_write(k);
     if
     :: outcome != ABSENT -> result = PRESENT; if :: !is_transfer -> answer(found_value) :: else fi
     :: is_closed(seen_epoch) && (lowest == 0 || kept(no_commit_in_closed)) -> result = TABLE_CLOSED
     :: else ->
        if :: is_transfer && kept(source_check) -> give_way(); result = (source_is_frozen -> 0 : UNWANTED) :: else fi;
        if :: result == 0 -> contend(k, v) :: else -> reached(stale_transfer) fi
     fi;
     forget_result();
     if
     :: result != 0 || must_walk ->
        chosen = 0; must_walk = false;
        if :: own != 0 -> withdraw(own_at, own); own = 0; own_at = 0 :: else fi;
        walk()
     :: else
     fi
  :: else -> break
  od;
  skip
}

/* Inserts k in table t or a later one. This is the loop of both insert_general and transfer. The next table exists from
 * the start, so closing t is enough to start a migration. */
inline insert_along_chain(k, v) {
  do
  :: result = 0;
     insert_into(k, v);
     if
     :: result == TABLE_CLOSED && is_transfer -> reached(transfer_went_further); t++
     :: result == TABLE_CLOSED && !is_transfer -> result = 0; go_to_next()
     :: result == JAMMED && t + 1 < tables -> reached(jammed); store(epoch, epoch | CLOSED)
     :: result == JAMMED && t + 1 == tables -> result = GAVE_UP; break
     :: else -> break
     fi
  od;
  if :: result == PRESENT && is_transfer -> reached(transfer_found_key) :: else fi;
  gave_up = (result == GAVE_UP); result = 0
}
