#pragma once

#include <bubble/detail/memory/map_memory.hpp>
#include <bubble/detail/table/pacing.hpp>
#include <bubble/detail/table/table.hpp>
#include <bubble/detail/table/tuning.hpp>

namespace bubble::detail {

/// This is a base class so that it comes first in a map. At any other offset, GCC spends a register on its address.
struct BUBBLE_API chain_root {
  atomic<table*> root{nullptr};  ///< the oldest table that may hold a key
};

/// A map's tables, which are linked from the oldest to the newest, and all else that its threads share. There is more
/// than one table only during a migration. Nothing here depends on the layout or on the user's types.
struct BUBBLE_API table_chain : chain_root, map_memory {
  table_chain(const options& given, layout_limits layout, pacing pace, migration_helpers who);
  /// Makes an empty chain with the settings of `other`. It draws a seed of its own, unless the user gave one.
  explicit table_chain(const table_chain* other) noexcept;

  u64 seed;
  atomic<u64> unlinked{0};  ///< tables of a lower generation than this may have been freed
  atomic<table*> retired_tables{nullptr};
  atomic<std::size_t> reserved_entries{0};  ///< the room that the user has asked for, which `clear` leaves alone
  atomic<unsigned> retired_table_count{0};
  atomic<unsigned> sparse_clears{0};  ///< how many calls of `clear` in a row have found the table nearly empty
  unsigned chunk_slots;
  migration_helpers helpers;
  tuning rules;

  [[nodiscard]] BUBBLE_INLINE table* read_root() const {
    // This pairs with link_or_free and finish_table. It acquires the table, and all that was moved into it.
    return root.load(std::memory_order_acquire);
  }

  /// The size by which the load is judged. While others write it errs on the low side, so that churn never makes a map
  /// grow.
  [[nodiscard]] std::size_t counted_size() const;
  /// The size that users see. It is the same, but never 0 if some key is present throughout the call.
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] u64 erases() const;
  /// Whether more than one stripe has counted a write. The map must have a table.
  [[nodiscard]] bool has_several_writers() const;

  /// Frees the retired nodes and tables that no thread guards.
  void reclaim(memory_hooks hooks);
  /// The caller must have both chains to itself.
  void swap(table_chain& other) noexcept;
};

}  // namespace bubble::detail
