/* Shared memory and the atomic operations on it. Macros that name a cell refer to the thread's current table, t. */

#define KEYS 4
#define NONE 15

#define position(k, choice) (((k) + (choice)) % slots)
#define hand_of(k) ((k) % hands)

/* Slot words. The payload of a claim is its token. */
#define EMPTY 0
#define LIVE 1
#define NEW_CLAIM 2
#define MOVE_CLAIM 3
#define FROZEN 4
#define MOVED 5
#define SEALED 6
#define word(kind, k, payload) ((kind) + 8 * (k) + 32 * (payload))
#define kind(w) ((w) & 7)
#define key(w) ((w) >> 3 & 3)
#define payload(w) ((w) >> 5)
#define with_kind(w, new_kind) ((w) - kind(w) + (new_kind))
#define is_claim(w) (kind(w) == NEW_CLAIM || kind(w) == MOVE_CLAIM)

/* Tokens name the victim's hand and its sequence, or NO_VICTIM and a number that is used once. */
#define NO_VICTIM 3
#define token(hand, serial) ((hand) + 4 * (serial))
#define token_hand(w) (payload(w) & 3)
#define token_serial(w) (payload(w) >> 2)

/* Hand states. FROZEN and MOVED are phases too. */
#define FREE 0
#define TAKEN 1
#define LEAVING 2
#define HELD 3
#define LANDING 6
#define GONE 7
#define STASHED 8
#define phase(s) ((s) & 15)
#define where(s) ((s) >> 4 & 3)
#define value(s) ((s) >> 6 & 3)
#define sequence(s) ((s) >> 8)
#define successor(s, ph, p, v) ((ph) + 16 * (p) + 64 * (v) + 256 * (sequence(s) + 1))
#define with_phase(s, ph) successor(s, ph, 0, value(s))
#define with_value(s, v) ((s) + 64 * ((v) - value(s)))
#define freed(s) successor(s, FREE, 0, 0)
#define same_meta(a, b) (sequence(a) == sequence(b))

#define CLOSED 4
#define d_max(e) ((e) & 3)
#define is_closed(e) ((e) >= CLOSED)

/* A table is three slots and then three hand states, so that one index names either. */
#define FIRST_HAND 3
#define CELLS 6
short cells[3 * CELLS];
byte hand_keys[3 * 3], epochs[3], root;

/* What evictions tell an iteration: of the whole table, and of each hand. */
#define WATCHED 1
#define DISTURBED 2
bool quiet[3];
byte watches[3 * 3];
#define watch(h) watches[t * 3 + (h)]

/* A bit for each slot that is still fresh. An empty slot without its bit is vacated. */
byte fresh[3];
#define is_fresh(p) (fresh[t] >> (p) & 1)
#define home_is_fresh(k) (home_slots > 0 && is_fresh(position(k, 0)) || home_slots > 1 && is_fresh(position(k, 1)))
inline mark_used(p) { fresh[t] = fresh[t] & ~(1 << (p)) }

#define cell(i) cells[t * CELLS + (i)]
#define slot(p) cell(p)
#define hand(h) cell(FIRST_HAND + (h))
#define hand_key(h) hand_keys[t * 3 + (h)]
#define epoch epochs[t]

/* A thread is one atomic sequence that gives way only at `timeout`, which blocks until every thread has blocked and
 * then lets any one go on. Each shared access begins with one: accesses interleave freely, and local work adds no
 * states. */
inline give_way() { timeout }
inline load(to, from) { give_way(); to = from }
inline store(to, from) { give_way(); to = from }
inline cas(to, old, new) { give_way(); if :: to == old -> to = new :: else fi }

/* Sets `ok`, which the caller clears. */
inline try_cas(to, old, new) { give_way(); ok = (to == old); to = (ok -> new : to) }

/* A load of a word that this scenario never writes commutes with everything. */
inline load_if_varies(varies, to, from) { if :: varies -> give_way() :: else fi; to = from }
