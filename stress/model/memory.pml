/* This file has the shared memory and the atomic operations on it. A cell is a slot or the state of a hand. Macros that
 * name one refer to the thread's current table, t. */

#define KEYS 4
#define NONE 15

#define bucket_of(k, choice) (((k) + (choice)) % slots)
#define hand_of(k) ((k) % hands)

/* A slot's word has a kind, a key and a payload, as in slot.hpp. The payload of a claim is its token. */
#define EMPTY 0
#define LIVE 1
#define NEW_CLAIM 2
#define MOVE_CLAIM 3
#define FROZEN 4
#define MOVED 5
#define SEALED 6
#define word(kind, k, payload) ((kind) + 8 * (k) + 32 * (payload))
#define kind_of(w) ((w) & 7)
#define key(w) ((w) >> 3 & 3)
#define payload(w) ((w) >> 5)
#define with_kind(w, new_kind) ((w) - kind_of(w) + (new_kind))
#define is_claim(w) (kind_of(w) == NEW_CLAIM || kind_of(w) == MOVE_CLAIM)

/* A token names the victim's hand and that hand's sequence. For a free slot it has NO_VICTIM and a unique number. */
#define NO_VICTIM 3
#define token(hand, serial) ((hand) + 4 * (serial))
#define token_hand(w) (payload(w) & 3)
#define token_serial(w) (payload(w) >> 2)

/* A hand's state has a status, a position, a value and a sequence, as in hand.hpp. FROZEN and MOVED are statuses too.
 * Here a position is simply the index of a slot. */
#define FREE 0
#define TAKEN 1
#define LEAVING 2
#define HELD 3
#define LANDING 6
#define GONE 7
#define STASHED 8
#define status_of(s) ((s) & 15)
#define position_of(s) ((s) >> 4 & 3)
#define value(s) ((s) >> 6 & 3)
#define sequence(s) ((s) >> 8)
#define next_state(s, status, p, v) ((status) + 16 * (p) + 64 * (v) + 256 * (sequence(s) + 1))
#define with_status(s, status) next_state(s, status, 0, value(s))
#define with_value(s, v) ((s) + 64 * ((v) - value(s)))
#define freed(s) next_state(s, FREE, 0, 0)
#define same_meta(a, b) (sequence(a) == sequence(b))

#define CLOSED 4
#define d_max(e) ((e) & 3)
#define is_closed(e) ((e) >= CLOSED)

/* A table is three slots and then three hand states, so that one index names either. */
#define FIRST_HAND 3
#define CELLS 6
short cells[3 * CELLS];
byte hand_keys[3 * 3], epochs[3], root;

/* Each slot has a bit here while it is fresh. An empty slot without its bit is vacated. */
byte fresh[3];
#define is_fresh(p) (fresh[t] >> (p) & 1)
#define home_is_fresh(k) (home_slots > 0 && is_fresh(bucket_of(k, 0)) || home_slots > 1 && is_fresh(bucket_of(k, 1)))
inline mark_used(p) { fresh[t] = fresh[t] & ~(1 << (p)) }

#define cell(i) cells[t * CELLS + (i)]
#define slot(p) cell(p)
#define hand(h) cell(FIRST_HAND + (h))
#define hand_key(h) hand_keys[t * 3 + (h)]
#define epoch epochs[t]

/* A thread is one atomic sequence that gives way only at `timeout`, which blocks until every thread has blocked and
 * then lets any one go on. Each shared access begins with one, so accesses interleave freely and local work adds no
 * states. An access must not be the guard of an option that has rivals, since an enabled rival would always win. */
inline give_way() { timeout }
inline load(to, from) { give_way(); to = from }
inline store(to, from) { give_way(); to = from }
inline cas(to, old, new) { give_way(); if :: to == old -> to = new :: else fi }

/* This CAS reports its success in `ok`, which the caller must clear. */
inline try_cas(to, old, new) { give_way(); ok = (to == old); to = (ok -> new : to) }

/* If the scenario never writes the word, its load commutes with everything and need not give way. */
inline load_if_varies(varies, to, from) { if :: varies -> give_way() :: else fi; to = from }
