#pragma once

// What writers would otherwise share, a cache line to a thread: the counts behind size(), the
// countdown to the next load check, and retired nodes.

#include <bubble/detail/memory/hazards.hpp>

namespace bubble::detail {

/// A count that only rises. The stripe's own thread needs no locked instruction; threads beyond the
/// number of stripes share a second count.
struct tally {
  atomic<u64> own{0};
  atomic<u64> shared{0};

  BUBBLE_INLINE void raise(bool sharing) {
    // Pairs with total(): whoever counts an insert also counts the erases that came before it.
    constexpr auto order = std::memory_order_release;
    if (sharing) [[unlikely]] {
      shared.fetch_add(1, order);
    } else {
      own.store(own.load(std::memory_order_relaxed) + 1, order);
    }
  }

  [[nodiscard]] BUBBLE_INLINE u64 total() const {
    constexpr auto order = std::memory_order_acquire;  // pairs with raise()
    return own.load(order) + shared.load(order);
  }
};

struct alignas(cache_line) stripe {
  tally inserts;
  tally erases;
  atomic<u64> retired{0};           ///< a stack of nodes
  atomic<u64> ready{0};             ///< a list of nodes that a scan found unguarded; only the own thread sets it
  atomic<unsigned> ready_count{0};  ///< its length when it was last set
  // Hints. Threads that share a stripe may lose each other's updates, which only shifts a check or a scan.
  atomic<int> credit{0};  ///< inserts left before the load is checked
  atomic<unsigned> retired_weight{0};
  atomic<unsigned> retired_count{0};

  static constexpr u64 on_loan = 1;  ///< in `ready`, while the own thread works on the list
};

/// Followed in memory by its stripes. A map that grows adds a wider set and keeps the older ones,
/// since a stopped thread may still count in them.
struct alignas(cache_line) stripe_set {
  unsigned mask = 0;
  stripe_set* older = nullptr;
  void* block = nullptr;
  std::size_t block_bytes = 0;

  [[nodiscard]] BUBBLE_INLINE stripe* begin() { return reinterpret_cast<stripe*>(this + 1); }
  [[nodiscard]] BUBBLE_INLINE stripe* end() { return begin() + mask + 1; }
  [[nodiscard]] BUBBLE_INLINE stripe& of(const thread_state& self) { return begin()[self.index & mask]; }
  [[nodiscard]] BUBBLE_INLINE bool is_shared_by(const thread_state& self) const { return self.index > mask; }

  BUBBLE_INLINE void count_insert(const thread_state& self) {
    stripe& own = of(self);
    own.inserts.raise(is_shared_by(self));
    own.credit.store(own.credit.load(std::memory_order_relaxed) - 1, std::memory_order_relaxed);
  }
  BUBBLE_INLINE void count_erase(const thread_state& self) { of(self).erases.raise(is_shared_by(self)); }
};

}  // namespace bubble::detail
