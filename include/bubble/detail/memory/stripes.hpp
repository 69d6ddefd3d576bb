#pragma once

// A counter that every writer raised would make one cache line the map's bottleneck. So each thread has a line of its
// own in each map, its stripe, with its counts of inserts and erases. The map's size is their sum.

#include <bubble/detail/memory/hazards.hpp>

namespace bubble::detail {

/// Counts calls of one kind, both those that are done and those that are under way:
///
///   63..22                   21..0
///   done (wrapping around)   under way
///
/// The stripe's own thread changes `own`, and needs no locked instruction. Threads beyond the number of stripes all
/// change `shared`.
struct tally {
  static constexpr unsigned done_shift = 22;
  static constexpr u64 one_done = u64{1} << done_shift;

  atomic<u64> own{0};
  atomic<u64> shared{0};

  /// Returns the word that it changed, as that was before.
  BUBBLE_INLINE u64 add(u64 amount, bool sharing) {
    // This pairs with read(), so that whoever counts a call also counts the calls that happened before it.
    constexpr auto order = std::memory_order_release;
    if (sharing) [[unlikely]] {
      return shared.fetch_add(amount, order);
    }
    const u64 before = own.load(std::memory_order_relaxed);
    own.store(before + amount, order);
    return before;
  }

  /// Returns both counts, in the layout above. Such words can be added up.
  [[nodiscard]] BUBBLE_INLINE u64 read() const {
    // This pairs with add().
    constexpr auto order = std::memory_order_acquire;
    return own.load(order) + shared.load(order);
  }

  [[nodiscard]] BUBBLE_INLINE u64 done() const { return read() >> done_shift; }
};

struct bag;

struct alignas(cache_line) stripe {
  tally inserts;
  tally erases;
  // The rest are hints. Threads that share a stripe may lose each other's updates to them, which does no harm.
  atomic<bag*> last_bag{nullptr};  ///< where the thread last retired a node
  atomic<int> credit{0};           ///< how many inserts the thread may make before it checks the table's load
  atomic<int> grant{0};            ///< the credit that the last check gave
  // These tell widen_if_busy how often threads write to a stripe that is not their own.
  atomic<unsigned> shared_retires{0};
  atomic<unsigned> shared_writes_seen{0};
  atomic<unsigned> seen_at{0};

  void grant_credit(int inserts_allowed) {
    credit.store(inserts_allowed, std::memory_order_relaxed);
    grant.store(inserts_allowed, std::memory_order_relaxed);
  }

  /// An insert is counted as under way before its CAS. Otherwise another thread could erase the key and count that
  /// first, and a map with one other key would seem empty.
  BUBBLE_INLINE void begin_insert(bool sharing) { inserts.add(1, sharing); }

  BUBBLE_INLINE void end_insert(bool sharing, bool inserted) {
    inserts.add((inserted ? tally::one_done : 0) - 1, sharing);
    credit.store(credit.load(std::memory_order_relaxed) - (inserted ? 1 : 0), std::memory_order_relaxed);
  }

  /// An erase earns back the credit for one insert, so a map of steady size seldom sums its stripes, however full it
  /// is. Now and then an erase cancels the credit instead, since the load check must also notice churn and a crowded
  /// stash.
  BUBBLE_INLINE void count_erase(bool sharing) {
    constexpr unsigned period = 512;
    if ((erases.add(tally::one_done, sharing) >> tally::done_shift) % period == period - 1) [[unlikely]] {
      credit.store(0, std::memory_order_relaxed);
    } else {
      const int before = credit.load(std::memory_order_relaxed);
      credit.store(before + (before < grant.load(std::memory_order_relaxed) ? 1 : 0), std::memory_order_relaxed);
    }
  }
};

/// The header of an array of stripes. A busy map adds a wider set. It keeps the older ones, since a stopped thread may
/// still count in them.
struct alignas(cache_line) stripe_set {
  unsigned mask = 0;  ///< one less than the number of stripes
  stripe_set* older = nullptr;

  [[nodiscard]] BUBBLE_INLINE stripe* begin() { return reinterpret_cast<stripe*>(this + 1); }
  [[nodiscard]] BUBBLE_INLINE stripe* end() { return begin() + mask + 1; }
  [[nodiscard]] BUBBLE_INLINE stripe& of(const thread_state& self) { return begin()[self.index & mask]; }
  [[nodiscard]] BUBBLE_INLINE bool is_shared_by(const thread_state& self) const { return self.index > mask; }

  BUBBLE_INLINE void count_erase(const thread_state& self) { of(self).count_erase(is_shared_by(self)); }
};

}  // namespace bubble::detail
