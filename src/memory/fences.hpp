#pragma once

// Heavy fences are numbered, so that one serves every thread and every map. Nodes that were unlinked before some fence
// began need none of their own.

#include <bubble/detail/memory/hazards.hpp>

#include "memory/runtime.hpp"

namespace bubble::detail {

struct table;

/// When retired memory is looked at. Relacy runs with smaller numbers.
struct reclamation_limits {
  unsigned review_period = 16;             ///< nodes that a bag takes between two reviews
  unsigned fence_period = 3000;            ///< nodes that a thread retires before it pays for a fence
  unsigned hazards_per_microsecond = 8;    ///< that a thread may search, whatever the size of its batches
  unsigned least_bag = 32;                 ///< nodes that the smallest array of a bag holds
  unsigned idle_microseconds = 100'000;    ///< without a search, after which other writers empty a bag
  unsigned busy_writes = 2048;             ///< to a shared stripe, after which its rate is measured
  std::size_t old_table_bytes = 1 << 19U;  ///< of outgrown tables that wait for one fence
};

/// What the maps of a runtime share of reclamation.
struct reclamation {
  alignas(cache_line) reclamation_limits limits;
  process_atomic<u64> fences_begun{0};
  process_atomic<u64> last_fence_done{0};
  process_atomic<unsigned> fence_begun_at{0};  ///< in microseconds
  process_atomic<unsigned> search_cost{0};     ///< of the last search, in cells read

  /// Tables that their maps have outgrown: see table_memory.cpp.
  alignas(cache_line) process_atomic<table*> old_tables{nullptr};
  process_atomic<std::size_t> old_table_bytes{0};
};

/// On return, every hazard stored before some thread's light fence is visible to this one, or else
/// that thread's reads after the fence see all that this one wrote before.
inline void heavy_fence(runtime_state& runtime) noexcept {
  reclamation& shared = *runtime.reclaimer;
  shared.fence_begun_at.store(microseconds(), std::memory_order_relaxed);
  // Pairs with fence_stamp.
  const u64 number = shared.fences_begun.fetch_add(1, std::memory_order_seq_cst) + 1;
  fence_every_thread(runtime);
  u64 done = shared.last_fence_done.load(std::memory_order_relaxed);
  // Publishes the hazards that the fence has made visible to is_fenced.
  while (done < number && !shared.last_fence_done.compare_exchange_weak(done, number, std::memory_order_release,
                                                                        std::memory_order_relaxed)) {
  }
}

/// A stamp for nodes that have been unlinked.
inline u64 fence_stamp(const runtime_state& runtime) {
  // Pairs with heavy_fence. The unlinking, this load, a later fence's start and a reader's check of the slot are all
  // seq_cst. So a reader whose hazard that fence does not reveal sees the node gone.
  return runtime.reclaimer->fences_begun.load(std::memory_order_seq_cst);
}

/// Whether a heavy fence has begun and ended since the stamp was taken.
inline bool is_fenced(const runtime_state& runtime, u64 stamp) {
  // Pairs with heavy_fence.
  return runtime.reclaimer->last_fence_done.load(std::memory_order_acquire) > stamp;
}

/// Fences if the thread has retired enough since any thread last did. It fences sooner if nodes come slowly: a map
/// cannot know what a value owns, but large values are slow to make. Returns the time.
inline unsigned fence_if_due(runtime_state& runtime, thread_state& self) {
  const reclamation& shared = *runtime.reclaimer;
  if (const u64 begun = shared.fences_begun.load(std::memory_order_relaxed); begun != self.fences_seen) {
    self.fences_seen = begun;
    self.retires_at_fence = self.retires - 1;
  }
  const u64 retired = self.retires - self.retires_at_fence;
  const unsigned begun_at = shared.fence_begun_at.load(std::memory_order_relaxed);  // before the clock, which is later
  const unsigned now = microseconds();
  // In microseconds. Each node adds to the patience, so it never runs out for a thread that takes less than that a
  // node.
  constexpr u64 patience = 1000;
  constexpr u64 patience_for_each = 2;
  if (retired >= shared.limits.fence_period || now - begun_at > patience + (retired * patience_for_each)) {
    heavy_fence(runtime);
  }
  return now;
}

}  // namespace bubble::detail
