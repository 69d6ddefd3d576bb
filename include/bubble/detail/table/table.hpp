#pragma once

// One table is one block of memory: this header, the slots, the hands, and a flag for each chunk.

#include <bubble/detail/table/hand.hpp>

namespace bubble::detail {

/// d_max, and whether a migration has closed the table. Both only ever rise.
struct epoch {
  static constexpr unsigned closed_bit = 0x100;
  /// Advice that most keys are at home, so lookups should start there alone. It is only ever cleared.
  static constexpr unsigned roomy_bit = 0x10000;
  unsigned bits = 0;

  [[nodiscard]] BUBBLE_INLINE constexpr unsigned d_max() const { return bits & (closed_bit - 1); }
  [[nodiscard]] BUBBLE_INLINE constexpr bool closed() const { return (bits & closed_bit) != 0; }
  [[nodiscard]] BUBBLE_INLINE constexpr bool roomy() const { return (bits & roomy_bit) != 0; }
  [[nodiscard]] BUBBLE_INLINE constexpr bool is_open_with(unsigned choices) const {
    return static_cast<std::uint16_t>(bits) == choices;
  }
};

struct alignas(cache_line) table {
  // Read by every operation and seldom written.
  atomic<unsigned> epoch_bits{0};
  table_geometry geometry;
  u64 hand_mask = 0;
  hand* hands = nullptr;
  atomic<table*> next{nullptr};
  bool has_homes = false;  ///< the Home first invariant holds
  u64 generation = 0;      ///< tables before this one

  // Read by evictions and load checks.
  alignas(cache_line) atomic<u64> quiet{0};  ///< odd from a scan's start until the next eviction
  atomic<bool> churning{false};              ///< erases are common, so walks sink early
  atomic<bool> exhausted{false};             ///< a walk has run out, and no advance followed
  unsigned walk_limit = 0;
  std::size_t slot_count = 0;
  std::size_t capacity = 0;
  std::size_t chunk_count = 0;
  atomic<bool>* chunk_done = nullptr;
  std::size_t bytes = 0;
  atomic<unsigned> pieces_uncleared{0};  ///< while it is a draft

  // Written by migrations, iterations and the stash.
  alignas(cache_line) atomic_word draft;  ///< the next table's draft, and how many of its pieces nobody has taken
  atomic<std::size_t> chunks_dealt{0};
  atomic<std::size_t> chunks_checked{0};                    ///< every chunk below is done
  atomic<std::size_t> dealt_at_last_look{~std::size_t{0}};  ///< tells lookups whether writers are at work
  atomic<int> stashed{0};                                   ///< trails the hands, so it may dip below zero
  atomic<unsigned char> drafts_begun{0};
  atomic<bool> only_chunk_done{false};  ///< saves the least table a line
  atomic<u64> scans{0};                 ///< under way, and begun
  table* next_retired = nullptr;

  [[nodiscard]] BUBBLE_INLINE slot* slots() { return reinterpret_cast<slot*>(this + 1); }

  /// `bits` is a key word or a slot's meta; they agree in their low bits.
  [[nodiscard]] BUBBLE_INLINE hand& hand_of(u64 bits) const { return hands[bits & hand_mask]; }

  template <layout L>
  [[nodiscard]] BUBBLE_INLINE slot* bucket(u64 key, unsigned choice) {
    return bucket_at(origin<L>(key, choice));
  }

  /// A bucket's address less the size of this header, which an instruction that reads it adds for nothing.
  template <layout L>
  [[nodiscard]] BUBBLE_INLINE std::byte* origin(u64 key, unsigned choice) {
    return native::advanced(this, L::bucket_of(key, choice, geometry) * L::limits.ways * sizeof(slot));
  }
  BUBBLE_INLINE static slot* bucket_at(std::byte* origin) { return reinterpret_cast<slot*>(origin + sizeof(table)); }

  /// The key word that `meta`, read from `cell`, names.
  template <layout L>
  [[nodiscard]] BUBBLE_INLINE u64 key_at(const slot* cell, u64 meta) {
    const auto index = static_cast<std::size_t>(cell - slots());
    return L::key_of(meta, choice_of<L>(meta), index / L::limits.ways, geometry);
  }

  [[nodiscard]] BUBBLE_INLINE epoch read_epoch() const {
    // Pairs with advance and close. After a close it also acquires `next`.
    return {epoch_bits.load(std::memory_order_seq_cst)};
  }
};

}  // namespace bubble::detail
