#pragma once

// One table is one block of memory:
//
//   [ this header | slots | hands | a flag for each chunk of a migration ]

#include <bubble/detail/table/hand.hpp>

namespace bubble::detail {

/// A table's d_max, and whether a migration has closed it. Neither ever goes back, so a lookup that reads the same
/// epoch twice knows that it held all the time between.
struct epoch {
  static constexpr unsigned closed_bit = 0x100;
  unsigned bits = 0;

  [[nodiscard]] BUBBLE_INLINE constexpr unsigned d_max() const { return bits & (closed_bit - 1); }
  [[nodiscard]] BUBBLE_INLINE constexpr bool closed() const { return (bits & closed_bit) != 0; }
  /// The quick paths work only in such a table.
  [[nodiscard]] BUBBLE_INLINE constexpr bool is_open_with_two_choices() const { return bits == 2; }
};

struct alignas(cache_line) table {
  // Every call reads this cache line, so it is seldom written.
  atomic<unsigned> epoch_bits{0};
  table_geometry geometry;
  u64 hand_mask = 0;  ///< one less than the number of hands
  hand* hands = nullptr;
  atomic<table*> next{nullptr};  ///< the table that a migration moves the keys to
  bool has_homes = false;        ///< whether inserts keep the Home first invariant
  u64 generation = 0;            ///< how many tables the map had before this one

  // Evictions and load checks read this line.
  alignas(cache_line) atomic<u64> eviction_alarm{0};  ///< see src/table/scan_signals.hpp
  atomic<bool> churning{false};                       ///< erases are common, so walks sink early
  atomic<bool> exhausted{false};                      ///< a walk has reached its limit, and no advance followed
  unsigned walk_limit = 0;                            ///< the swaps after which a walk stashes its key
  std::size_t slot_count = 0;
  std::size_t capacity = 0;  ///< the size at which the table is full
  std::size_t bytes = 0;
  atomic<bool>* chunk_done = nullptr;
  unsigned chunk_count = 0;
  atomic<unsigned> pieces_uncleared{0};   ///< counts down while this table is a draft
  atomic<std::size_t> first_location{0};  ///< see locations.hpp

  // Migrations, scans and the stash write this line.
  alignas(cache_line) atomic_word draft;  ///< how many pieces of the next table nobody has taken, and its address
  atomic<std::size_t> chunks_dealt{0};    ///< rises each time that a thread comes to help the migration
  atomic<std::size_t> chunks_checked{0};  ///< every chunk below this one is done
  atomic<std::size_t> dealt_at_last_look{~std::size_t{0}};  ///< lets lookups tell whether writers are still helping
  atomic<int> stashed{0};  ///< is updated after the hands are, so it may dip below zero
  atomic<unsigned char> drafts_begun{0};
  atomic<bool> only_chunk_done{false};  ///< is the flag of a table with one chunk, which saves it a cache line
  atomic<u64> scans_begun{0};
  table* next_retired = nullptr;

  [[nodiscard]] BUBBLE_INLINE slot* slots() { return reinterpret_cast<slot*>(this + 1); }

  /// `bits` may be a key word or a slot's meta, since the two agree in their low bits.
  [[nodiscard]] BUBBLE_INLINE hand& hand_of(u64 bits) const { return hands[bits & hand_mask]; }

  template <layout L>
  [[nodiscard]] BUBBLE_INLINE slot* bucket(u64 key, unsigned choice) {
    return slots() + (L::bucket_of(key, choice, geometry) * L::limits.ways);
  }

  /// The key word that `meta` names, given the slot that it was read from.
  template <layout L>
  [[nodiscard]] BUBBLE_INLINE u64 key_at(const slot* cell, u64 meta) {
    const auto index = static_cast<std::size_t>(cell - slots());
    return L::key_of(meta, choice_of<L>(meta), index / L::limits.ways, geometry);
  }

  [[nodiscard]] BUBBLE_INLINE epoch read_epoch() const {
    // This pairs with `advance` and `start_migration`. If the table is closed, it also acquires `next`.
    return {epoch_bits.load(std::memory_order_seq_cst)};
  }
};

}  // namespace bubble::detail
