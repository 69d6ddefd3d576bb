/* A key's home, while it has a fresh slot: detail/table/home.hpp. The model's buckets have one slot, so here a home is a
 * key's first `home_slots` positions. With none, the table is the papers'. */

#define names(w, k) (key(w) == k && (kind(w) == LIVE || kind(w) == FROZEN || kind(w) == MOVED && kept(moved_names_key)))

/* Results of inserts. */
#define INSERTED 1
#define PRESENT 2
#define TABLE_CLOSED 3
#define UNWANTED 4
#define JAMMED 5
#define GAVE_UP 6   /* the bounds of the model ended the call, which has had no effect */
#define NAMED 7     /* a slot of the home names the key */

#define is_transfer (source_word != 0)
#define source_is_frozen (cells[source] == source_word)

/* Leaves `result` at 0 if no slot was fresh. It needs no look at the epoch. */
inline insert_at_home(k, v) {
  do
  :: choice < home_slots && result == 0 ->
     give_way();
     if
     :: is_fresh(position(k, choice)) || slot(position(k, choice)) == EMPTY && removed(fresh_once) ->
        if
        :: is_transfer && kept(source_check_at_home) -> give_way(); result = (source_is_frozen -> 0 : UNWANTED)
        :: else
        fi;
        give_way();
        if
        :: result == 0 && (is_fresh(position(k, choice)) || slot(position(k, choice)) == EMPTY && removed(fresh_once)) ->
           slot(position(k, choice)) = word(LIVE, k, v); mark_used(position(k, choice));
           if
           :: is_transfer -> assert(source_is_frozen && truth[k] == v); reached(transferred_home)
           :: else -> becomes(k, 0, v); end_call()
           fi;
           if :: is_closed(epoch) -> reached(home_after_close) :: else fi;
           result = INSERTED
        :: else -> reached(home_slot_lost); if :: removed(reread_lost_slot) -> choice++ :: else fi
        fi
     :: else -> result = (names(slot(position(k, choice)), k) -> NAMED : 0); choice++
     fi
  :: else -> break
  od;
  choice = 0
}

/* Sets `ok` if the key is absent by its home alone. */
inline miss_at_home(k) {
  ok = true;
  if :: removed(fresh_after_probe) -> load(ok, is_fresh(position(k, home_slots - 1))) :: else fi;
  do
  :: choice < home_slots && ok -> give_way(); ok = !names(slot(position(k, choice)), k); choice++
  :: else -> break
  od;
  choice = 0;
  if :: ok && kept(fresh_after_probe) -> load(ok, is_fresh(position(k, home_slots - 1))) :: else fi
}

inline seal_home(k) {
  do
  :: choice < home_slots ->
     give_way();
     if
     :: is_fresh(position(k, choice)) ->
        slot(position(k, choice)) = SEALED; mark_used(position(k, choice)); reached(home_sealed)
     :: else
     fi;
     choice++
  :: else -> break
  od;
  choice = 0
}
