/* These signals tell a scan that an eviction may have moved a key past it, as in src/table/scan_signals.hpp. The source
 * uses counters, so that several scans can run at once. The model runs only one, so flags are enough. */

bool eviction_alarm[3]; /* It is true while it is armed. */

#define WATCHED 1
#define DISTURBED 2
byte watches[3 * 3];
#define watch(h) watches[t * 3 + (h)]

/* An evictor calls this when it has taken hand h, and before its swap. */
inline announce_eviction(h) {
  if :: kept(trip_alarm) -> store(eviction_alarm[t], false) :: else fi;
  if :: kept(disturb_watch) -> cas(watch(h), WATCHED, DISTURBED) :: else fi
}
