#pragma once

// A transfer moves one frozen key to the next table. It is an ordinary insert there, after which the key's old holder
// is marked moved. Any number of threads may transfer the same key at once, and one of them succeeds.

#include "table/growth.hpp"
#include "table/insert.hpp"

namespace bubble::detail {

/// The inserter of a transfer, which is wanted only while the source is still frozen. Once that is marked moved, the
/// key may have been erased from the next table, and a late transfer would bring it back.
struct transfer_insert {
  const atomic_word* source;
  u64 frozen_meta;

  [[nodiscard]] BUBBLE_INLINE bool wanted() const { return read_meta(*source) == frozen_meta; }

  template <std::predicate Cas>
  BUBBLE_INLINE static bool count_in(Cas cas) {
    if (!cas()) {
      return false;
    }
    note(event::transferred);
    return true;
  }
};

BUBBLE_INLINE void mark_moved(const key_holder& from) {
  const u64 moved =
      from.in_hand ? next_state(from.seen, hand_status::moved).meta : with_kind(from.seen.meta, kind::moved);
  // Every helper stores the same word, so no CAS is needed. This publishes the key's new slot to read().
  from.cell->store_meta(moved, std::memory_order_release);
}

/// Makes room after an insert has come back `jammed`, if need be by closing the table.
template <layout L>
BUBBLE_NOINLINE void make_room(const operation& op, table& t, bool may_refuse) {
  note(event::jammed);
  if (t.stashed.load(std::memory_order_relaxed) <= 0 || !retry_stashed_key<L>(op, t, op.self.claims)) {
    escape_jam(op, t, may_refuse);
  }
}

/// A cursor for the tables that keys are transferred to. It has a hazard pointer of its own, since the thread's table
/// hazard guards the source.
struct destination_cursor : table_cursor {
  explicit destination_cursor(const operation& op) : table_cursor(op.chain, op.self, op.self.transfer_hazard) {}
};

/// Transfers a key that is frozen in `source`. It throws only if the next table needs a successor in turn, and that
/// cannot be allocated. The key then stays frozen.
template <layout L>
void transfer(const operation& op, const table& source, destination_cursor& destination, u64 key,
              const key_holder& from) {
  const transfer_insert caller{from.cell, from.seen.meta};
  for (table* t = destination.enter_after(source); t != nullptr;) {
    const inserted outcome = insert_into<L>(op, *t, key, from.seen.payload, caller).outcome;
    if (outcome == inserted::closed) [[unlikely]] {
      note(event::transfer_went_further);
      t = destination.enter_after(*t);
    } else if (outcome == inserted::jammed) [[unlikely]] {
      make_room<L>(op, *t, false);
    } else {
      if (outcome != inserted::yes) {
        note(event::transfer_redundant);
      }
      mark_moved(from);
      return;
    }
  }
}

}  // namespace bubble::detail
