/* This is a model of the word table of docs/design.md, under sequential consistency. Up to three threads each run a
 * script of calls. */

#include "scenario.pml"
#include "memory.pml"
#include "specification.pml"
#include "home.pml"
#include "scan_signals.pml"
#include "claims.pml"
#include "locate.pml"
#include "walk.pml"
#include "quick_insert.pml"
#include "insert.pml"
#include "growth.pml"
#include "transfer.pml"
#include "sweep.pml"
#include "migration.pml"
#include "single_key_calls.pml"
#include "key_scan.pml"

byte running;

#define named(letter) (script[call] == letter)
#define call_key (script[call + 1] - '0')
#define call_value (script[call + 2] - '0')

/* The inlines share these variables. They clear each one after its last use, so that equal situations are equal
 * states. */
proctype thread(byte call) {
  byte t; bool ok, erases;
  short own, occupant, taken, victim_state, settling, mover; /* claims.pml */
  byte own_at, victim_hand = NONE, swaps, tokens; bool no_room;
  short found, seen_hand, lowest, rival; /* locate.pml */
  byte outcome, at, choice, seen_epoch, transit, lowest_at, rival_at; bool withdraws, sealed;
  short carried; byte carrier = NONE; /* walk.pml */
  short chosen; byte result, claims; bool must_walk, gave_up; /* insert.pml */
  short source_word; byte source, source_value; /* transfer.pml */
  byte cursor, moving; /* sweep.pml and migration.pml */
  byte first_bucket, first_key, hands_left, from_hands, gathered, twice, remembered, yielded; /* key_scan.pml */

  atomic {
    do
    :: if
       :: named('f') || named('?') -> find(call_key)
       :: named('i') || named('?') -> insert(call_key, call_value)
       :: named('c') || named('?') -> if :: erases = (call_value == 0) :: named('?') -> erases = true fi;
          change(call_key, (!erases * call_value))
       :: named('t') -> retry_stashed_key(hand_of(call_key))
       :: named('a') -> advance()
       :: named('g') -> start_migration()
       :: named('s') || named('k') ->
          help_migration(call_key, (named('s') * (slots + hands) + named('k') * (call_key + 1)))
       :: named('v') -> iterate()
       :: named('|') -> break
       fi;
       end_call();
       t = 0; erases = false; gave_up = false; call = call + 3
    od;
    swaps = 0; tokens = 0; claims = 0; running--
  }
end:
  false /* The thread never exits, so that the order of exits adds no states. */
}

init {
  byte t, k, i, holders;
  atomic {
    read_scenario();
    for (t : 0 .. tables - 1) { epoch = first_d_max + (t < closed_tables -> CLOSED : 0) }
    /* Each table starts fresh, or with every slot used. */
    for (t : 0 .. tables - 1) { if :: home_slots > 0 -> fresh[t] = (1 << slots) - 1 :: true fi }
    t = 0;
    for (k : 0 .. KEYS - 1) {
      if
      :: live_keys & bit_of(k) -> slot(bucket_of(k, 0)) = word(LIVE, k, 1); truth[k] = 1; mark_used(bucket_of(k, 0))
      :: stashed_keys & bit_of(k) ->
         hand(hand_of(k)) = next_state(0, STASHED, 0, 1); hand_key(hand_of(k)) = k; truth[k] = 1;
         mark_used(bucket_of(k, 0)); mark_used(bucket_of(k, 1))
      :: else
      fi
    }
    do
    :: script[i] == 0 -> break
    :: else -> if :: i == 0 || script[i - 1] == '|' -> run thread(i); running++ :: else fi; i++
    od;
    skip
  }
  atomic { running == 0; check_at_rest(); reached(rest) }
}
