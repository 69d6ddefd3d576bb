#pragma once

// What writers would otherwise share, a cache line to a thread: the counts behind size(), the
// countdown to the next load check, and where to retire nodes.

#include <bubble/detail/memory/hazards.hpp>

namespace bubble::detail {

/// A count that only rises. The stripe's own thread needs no locked instruction; threads beyond the
/// number of stripes share a second count.
struct tally {
  atomic<u64> own{0};
  atomic<u64> shared{0};

  /// Returns the count that it raised, as it was before.
  BUBBLE_INLINE u64 raise(bool sharing) {
    // Pairs with total(): whoever counts an insert also counts the erases that came before it.
    constexpr auto order = std::memory_order_release;
    if (sharing) [[unlikely]] {
      return shared.fetch_add(1, order);
    }
    const u64 before = own.load(std::memory_order_relaxed);
    own.store(before + 1, order);
    return before;
  }

  [[nodiscard]] BUBBLE_INLINE u64 total() const {
    constexpr auto order = std::memory_order_acquire;  // pairs with raise()
    return own.load(order) + shared.load(order);
  }
};

struct bag;

struct alignas(cache_line) stripe {
  tally inserts;
  tally erases;
  // Hints. Threads that share a stripe may lose each other's updates, which only shifts a check or a search.
  atomic<bag*> last_bag{nullptr};
  atomic<int> credit{0};  ///< inserts left before the load is checked
  atomic<int> grant{0};   ///< the credit that the last check gave
  // These tell widen_if_busy how often threads write to a stripe that is not their own.
  atomic<unsigned> shared_retires{0};
  atomic<unsigned> shared_writes_seen{0};
  atomic<unsigned> seen_at{0};

  void grant_credit(int inserts_allowed) {
    credit.store(inserts_allowed, std::memory_order_relaxed);
    grant.store(inserts_allowed, std::memory_order_relaxed);
  }

  BUBBLE_INLINE void count_insert(bool sharing) {
    inserts.raise(sharing);
    credit.store(credit.load(std::memory_order_relaxed) - 1, std::memory_order_relaxed);
  }

  /// An erase earns back the credit for an insert, so that a map of steady size seldom sums its stripes, however full
  /// it is. Now and then an erase cancels the credit instead, since the load check also notices churn and a crowded
  /// stash.
  BUBBLE_INLINE void count_erase(bool sharing) {
    constexpr unsigned period = 512;
    if (erases.raise(sharing) % period == period - 1) [[unlikely]] {
      credit.store(0, std::memory_order_relaxed);
    } else {
      const int before = credit.load(std::memory_order_relaxed);
      credit.store(before + (before < grant.load(std::memory_order_relaxed) ? 1 : 0), std::memory_order_relaxed);
    }
  }
};

/// Followed in memory by its stripes. A busy map adds a wider set and keeps the older ones,
/// since a stopped thread may still count in them.
struct alignas(cache_line) stripe_set {
  unsigned mask = 0;
  stripe_set* older = nullptr;

  [[nodiscard]] BUBBLE_INLINE stripe* begin() { return reinterpret_cast<stripe*>(this + 1); }
  [[nodiscard]] BUBBLE_INLINE stripe* end() { return begin() + mask + 1; }
  [[nodiscard]] BUBBLE_INLINE stripe& of(const thread_state& self) { return begin()[self.index & mask]; }
  [[nodiscard]] BUBBLE_INLINE bool is_shared_by(const thread_state& self) const { return self.index > mask; }

  BUBBLE_INLINE void count_insert(const thread_state& self) { of(self).count_insert(is_shared_by(self)); }
  BUBBLE_INLINE void count_erase(const thread_state& self) { of(self).count_erase(is_shared_by(self)); }
};

}  // namespace bubble::detail
