#pragma once

// A table's memory, from its allocation to its reclamation.

#include "table/operation.hpp"

namespace bubble::detail {

struct table_shape {
  std::size_t slots;
  std::size_t capacity;
  std::size_t hands;

  static table_shape usual(const tuning& rules, std::size_t slots) {
    return {slots, rules.capacity_of(slots), rules.hands_for(slots)};
  }
  static table_shape of(const table& t) { return {t.slot_count, t.capacity, t.hand_mask + 1}; }
};

/// Links a new, empty table at `link` unless another thread has. Throws what the allocator throws.
void link_new_table(const operation& op, atomic<table*>& link, table_shape shape, u64 generation);

// Clearing a large table takes so long that the other writers would fill the old one, and each begin a table of their
// own. So growth first publishes a draft, which is a table whose slots are not yet cleared. Writers clear it in pieces,
// and whoever finishes the last piece links it as `next`. A piece must not be done twice, since a slow thread would
// wipe slots that are live by then. So if a thread stops over a piece, the others begin a new draft: see
// may_begin_draft.

/// Makes a draft for `t`, and clears the pieces that no other thread takes. Throws what the allocator throws.
void draft_next_table(const operation& op, table& t, table_shape shape);
/// Clears one piece of the draft. Returns false if there was none to take.
bool clear_piece_of_draft(const operation& op, table& t) noexcept;

void free_table(map_memory& memory, table* t, memory_hooks hooks) noexcept;

/// Retires a table that the root has just moved on from.
void retire_table(const operation& op, table& t) noexcept;
/// Frees the map's retired tables that no thread guards.
void collect_tables(table_chain& chain, memory_hooks hooks) noexcept;
/// Frees them whether they are guarded or not. The caller must have the map to itself.
void free_retired_tables(table_chain& chain, memory_hooks hooks) noexcept;
/// Frees the tables that maps have left to the runtime, and that no thread guards.
void collect_old_tables(runtime_state& runtime) noexcept;

}  // namespace bubble::detail
