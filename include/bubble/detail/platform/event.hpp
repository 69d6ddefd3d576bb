#pragma once

namespace bubble::detail {

/// Branches of the protocol, reported to `note`. The library ignores them; the checks under
/// stress/ and the experiments under bench/papers/ count them.
enum class event {
  probe,              ///< a placement examined one bucket
  swap,               ///< step 2 of an eviction
  swap_lost,          ///< the victim changed before the swap
  hand_busy,          ///< a victim was passed over because its hand was in use
  watch_disturbed,    ///< ... or was taken although a scan watched it
  sank,               ///< a victim was chosen outside the core
  landed,             ///< step 5 of an eviction
  landing_cancelled,  ///< the carried key was erased
  found_in_hand,
  written_in_hand,
  helped_landing,  ///< a lookup settled a walker's claim
  helped_leaving,  ///< a lookup missed a key whose hand was leaving
  hand_changed,    ///< a miss was refused by the hand
  epoch_changed,   ///< a miss was refused by the epoch
  inserted_at_home,
  home_slot_lost,
  home_sealed,
  rival_adopted,  ///< an insert turned to another thread's claim
  rival_withdrawn,
  closed_claim_withdrawn,
  advanced,
  stashed,
  unstashed,  ///< a stashed key was taken over
  jammed,
  migration_started,
  migration_finished,
  found_frozen,
  entered_next_table,  ///< an operation went on to the next table
  next_table_retired,  ///< ... which had itself been retired
  transferred,
  transfer_redundant,     ///< another thread had moved the key
  transfer_went_further,  ///< the destination was itself closed
  hand_frozen,
  chunk_swept_again,
  key_noted,          ///< an iteration found a key in a hand
  scan_disturbed,     ///< ... had to stop reading in place
  scan_closed_table,  ///< ... or could not finish a pass
  lookup_helped,      ///< ... a migration that writers had left
  guard_retried,
  table_kept,  ///< a retired table was still guarded
  table_freed,
  node_kept,
  node_freed,
  bag_wanted,    ///< reclaim() left a bag to the thread that had it
  bag_surplus,   ///< a bag had more ready nodes than its writers could use
  bag_idle,      ///< a writer helped with a bag that others had left
  bag_added,     ///< there was no bag to take
  bag_borrowed,  ///< there was no memory for a bag
  stripes_widened,
  piece_cleared,  ///< a writer helped to clear another's next table
  table_lost,     ///< another thread linked a table first
  slab_reused,
  slab_freed,
  pages_lost,  ///< another thread claimed some of them first
  pages_discarded,
  region_mapped,
  region_unmapped,
  orphan_tidied,
  list_changed,   ///< a call on a key in a collision list saw a neighbour change
  list_removed,   ///< clear() took a whole collision list out
  found_erased,   ///< a write helped to unlink an erased node
  key_rebound,    ///< insert_or_assign moved its value to another key object
  lock_slept,     ///< a thread slept on an entry lock
  writer_waited,  ///< ... and held new readers back
  writer_passed,  ///< a reader stopped waiting for such a writer
  key_pinned,     ///< a key was compared without the lock
  met_erased,     ///< a call came to an entry too late
  erase_waited,   ///< for holders or pins
  count
};

}  // namespace bubble::detail
