#pragma once

// This file names the branches of the protocol, so that checks can count how often each is taken.

namespace bubble::detail {

/// The library reports these to `note`, and itself ignores them. The checks under stress/ and the experiments under
/// bench/papers/ count them.
enum class event {
  probe,                   ///< a search for a free slot examined one bucket
  swap,                    ///< an evictor put its claim in a victim's slot, which is step 2 of an eviction
  swap_lost,               ///< the victim's slot changed before the swap
  hand_busy,               ///< a victim was passed over because its hand was in use
  watch_disturbed,         ///< an evictor took a hand that a scan was watching
  sank,                    ///< a victim was chosen below the key's top `d_core` choices
  landed,                  ///< a carried key went into its claimed slot, which is step 5 of an eviction
  landing_cancelled,       ///< a carried key was erased before it could land
  found_in_hand,           ///< a lookup found its key in a hand
  written_in_hand,         ///< a write changed a key that was in a hand
  helped_landing,          ///< a lookup settled the claim of a key that was landing
  helped_leaving,          ///< a lookup missed a key whose hand was leaving, and settled that slot
  hand_changed,            ///< a miss was retried because the key's hand had changed
  epoch_changed,           ///< a miss was retried because the epoch had changed
  inserted_at_home,        ///< an insert took a fresh slot in the key's home, with no claim
  home_slot_lost,          ///< an insert failed to take a fresh slot in the key's home
  home_sealed,             ///< a fresh slot in a home was closed to inserts that make no claim
  rival_adopted,           ///< an insert turned to another thread's claim for the same key
  rival_withdrawn,         ///< an insert removed a second claim for its key
  closed_claim_withdrawn,  ///< a call removed a new claim from a closed table
  advanced,                ///< a table gave its keys more choices
  stashed,                 ///< a walk gave up, and left its key in the hand
  unstashed,               ///< a thread took over a stashed key, to find it a slot
  jammed,                  ///< an insert found no slot, and had to make room
  migration_started,       ///< a table was closed
  migration_finished,      ///< the next table became the root
  found_frozen,            ///< a call found its key frozen by a migration
  entered_next_table,      ///< a call went on from a closed table to the next
  next_table_retired,      ///< a call found that the next table had itself been retired
  transferred,             ///< a frozen key was put in the next table
  transfer_redundant,      ///< a transfer found that another thread had moved the key
  transfer_went_further,   ///< a transfer found that its destination was itself closed
  hand_frozen,             ///< a migration froze a key in a hand
  chunk_swept_again,       ///< a helper swept a chunk that another thread had not finished
  key_noted,               ///< a scan found a hand in use, and noted its key
  scan_disturbed,          ///< an eviction stopped a scan from reading the slots in place
  scan_closed_table,       ///< a scan closed the table because it could not finish a pass
  lookup_helped,           ///< a lookup helped with a migration that writers had left
  guard_retried,           ///< a table or node changed before its hazard pointer was checked
  table_kept,              ///< a retired table was still guarded
  table_freed,             ///< a retired table was freed
  node_kept,               ///< a search found a retired node still guarded
  node_freed,              ///< a retired node was destroyed
  bag_wanted,              ///< reclaim() left a bag to the thread that had it
  bag_surplus,             ///< a bag had more ready nodes than its writers could use
  bag_idle,                ///< a writer helped with a bag that others had left
  bag_added,               ///< a writer found no bag to take, and added one
  bag_borrowed,            ///< there was no memory for a bag or its array, so some was borrowed
  stripes_widened,         ///< a busy map asked for more stripes
  piece_cleared,           ///< a writer helped to clear a next table that another had allocated
  table_lost,              ///< a new table was freed because another thread had linked one first
  slab_reused,             ///< a thread took the free blocks of a listed slab
  slab_freed,              ///< the last block in use in a slab was freed
  pages_lost,              ///< a thread failed to take a run of pages, since another had taken one
  pages_discarded,         ///< idle pages went back to the kernel
  region_mapped,           ///< a page heap mapped a region
  region_unmapped,         ///< a page heap unmapped an empty region
  orphan_tidied,           ///< a record with no owner was found to have no hazard pointer in use
  list_changed,            ///< a call on a key in a collision list saw a neighbour change
  list_removed,            ///< clear() took a whole collision list out
  found_erased,            ///< a write helped to unlink an erased node
  key_rebound,             ///< insert_or_assign moved its value to another key object
  lock_slept,              ///< a thread slept on an entry lock
  writer_waited,           ///< a writer waited for an entry lock, and kept new readers out
  writer_passed,           ///< a reader stopped giving way to a waiting writer
  key_pinned,              ///< a key was pinned, to be compared without the entry lock
  met_erased,              ///< a call came to lock an entry that had been erased
  erase_waited,            ///< an erase waited for an entry's lock holders or pins
  run_added,               ///< an insert began a new run of nodes
  push_helped,             ///< a call found a node that had yet to join its run
  link_stored,             ///< a thread gave the top node of a run its link, for the thread that pushed it
  count
};

}  // namespace bubble::detail
