#pragma once

// What writers would otherwise share, a cache line to a thread: the counts behind size(), the
// countdown to the next load check, and where to retire and allocate nodes.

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

struct bag;
struct pool_cache;

struct alignas(cache_line) stripe {
  tally inserts;
  tally erases;
  // Hints. Threads that share a stripe may lose each other's updates, which only shifts a check or a search.
  atomic<int> credit{0};  ///< inserts left before the load is checked
  atomic<bag*> last_bag{nullptr};
  atomic<pool_cache*> last_cache{nullptr};

  BUBBLE_INLINE void count_insert(bool sharing) {
    inserts.raise(sharing);
    credit.store(credit.load(std::memory_order_relaxed) - 1, std::memory_order_relaxed);
  }
};

/// Followed in memory by its stripes. A map that grows adds a wider set and keeps the older ones,
/// since a stopped thread may still count in them.
struct alignas(cache_line) stripe_set {
  unsigned mask = 0;
  stripe_set* older = nullptr;

  [[nodiscard]] BUBBLE_INLINE stripe* begin() { return reinterpret_cast<stripe*>(this + 1); }
  [[nodiscard]] BUBBLE_INLINE stripe* end() { return begin() + mask + 1; }
  [[nodiscard]] BUBBLE_INLINE stripe& of(const thread_state& self) { return begin()[self.index & mask]; }
  [[nodiscard]] BUBBLE_INLINE bool is_shared_by(const thread_state& self) const { return self.index > mask; }

  BUBBLE_INLINE void count_insert(const thread_state& self) { of(self).count_insert(is_shared_by(self)); }
  BUBBLE_INLINE void count_erase(const thread_state& self) { of(self).erases.raise(is_shared_by(self)); }
};

}  // namespace bubble::detail
