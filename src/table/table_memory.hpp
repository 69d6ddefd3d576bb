#pragma once

// A table from its allocation to its reclamation.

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

void free_table(table_chain& chain, table* t, memory_hooks hooks) noexcept;

/// Takes over a table that `root` has left.
void retire_table(table_chain& chain, table& t) noexcept;
/// Frees the retired tables that no thread guards.
void collect_tables(table_chain& chain, memory_hooks hooks) noexcept;
/// Frees them, guarded or not. Needs exclusive access.
void free_retired_tables(table_chain& chain, memory_hooks hooks) noexcept;

}  // namespace bubble::detail
