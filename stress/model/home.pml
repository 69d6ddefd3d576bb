/* This is the insert that takes one CAS, as in include/bubble/detail/table/home.hpp. The model's buckets have one slot,
 * so here a key's home is its first `home_slots` choices. If that is 0, the table has no homes, as in the papers. */

#define names(w, k) \
  (key(w) == k && (kind_of(w) == LIVE || kind_of(w) == FROZEN || kind_of(w) == MOVED && kept(moved_names_key)))

/* An insert ends with one of these results. */
#define INSERTED 1
#define PRESENT 2
#define TABLE_CLOSED 3
#define UNWANTED 4
#define JAMMED 5
#define GAVE_UP 6   /* A bound of the model ended the call, which has had no effect. */
#define NAMED 7     /* A slot of the home names the key. */

#define is_transfer (source_word != 0)
#define source_is_frozen (cells[source] == source_word)

/* Leaves `result` at 0 if no slot was fresh. This is safe even in a closed table, so it does not read the epoch. */
inline insert_at_home(k, v) {
  do
  :: choice < home_slots && result == 0 ->
     give_way();
     if
     :: is_fresh(bucket_of(k, choice)) || slot(bucket_of(k, choice)) == EMPTY && removed(fresh_once) ->
        if
        :: is_transfer && kept(source_check_at_home) -> give_way(); result = (source_is_frozen -> 0 : UNWANTED)
        :: else
        fi;
        give_way();
        if
        :: result == 0 &&
           (is_fresh(bucket_of(k, choice)) || slot(bucket_of(k, choice)) == EMPTY && removed(fresh_once)) ->
           slot(bucket_of(k, choice)) = word(LIVE, k, v); mark_used(bucket_of(k, choice));
           if
           :: is_transfer -> assert(source_is_frozen && truth[k] == v); reached(transferred_home)
           :: else -> becomes(k, 0, v); end_call()
           fi;
           if :: is_closed(epoch) -> reached(home_after_close) :: else fi;
           result = INSERTED
        :: else -> reached(home_slot_lost); if :: removed(reread_lost_slot) -> choice++ :: else fi
        fi
     :: else -> result = (names(slot(bucket_of(k, choice)), k) -> NAMED : 0); choice++
     fi
  :: else -> break
  od;
  choice = 0
}

inline seal_home(k) {
  do
  :: choice < home_slots ->
     give_way();
     if
     :: is_fresh(bucket_of(k, choice)) ->
        slot(bucket_of(k, choice)) = SEALED; mark_used(bucket_of(k, choice)); reached(home_sealed)
     :: else
     fi;
     choice++
  :: else -> break
  od;
  choice = 0
}
