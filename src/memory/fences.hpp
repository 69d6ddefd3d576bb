#pragma once

// This file decides when to run a heavy fence, which is the reclaimer's half of the hazard pointer protocol. Fences are
// numbered, so that one serves every thread and every map. Nodes that were unlinked before some fence began need no
// fence of their own.

#include <bubble/detail/memory/hazards.hpp>

#include "memory/runtime.hpp"

namespace bubble::detail {

struct table;

/// These limits decide how often retired memory is examined. Relacy runs with smaller numbers.
struct reclamation_limits {
  unsigned review_period = 16;             ///< how many nodes a bag takes between two reviews
  unsigned fence_period = 3000;            ///< how many nodes a thread retires before it pays for a fence
  unsigned hazards_per_microsecond = 8;    ///< the rate at which a thread may search, however small its batches
  unsigned least_bag = 32;                 ///< the capacity of a bag's smallest array, in nodes
  unsigned idle_microseconds = 100'000;    ///< after this long without a search, other writers empty a bag
  unsigned busy_writes = 2048;             ///< after this many writes to a shared stripe, their rate is measured
  std::size_t old_table_bytes = 1 << 19U;  ///< how many bytes of outgrown tables wait together for one fence
};

/// The reclamation state that all maps of a runtime share.
struct reclamation {
  alignas(cache_line) reclamation_limits limits;
  process_atomic<u64> fences_begun{0};
  process_atomic<u64> last_fence_done{0};
  process_atomic<unsigned> fence_begun_at{0};  ///< when the last fence began, in microseconds
  process_atomic<unsigned> search_cost{0};     ///< about how many hazard pointers the last search read

  /// Tables that their maps have outgrown wait here for a fence: see src/table/table_memory.cpp.
  alignas(cache_line) process_atomic<table*> old_tables{nullptr};
  process_atomic<std::size_t> old_table_bytes{0};
};

/// Pairs with every reader's light fence. On return, either the hazard pointers that a reader set before its fence are
/// visible to this thread, or its reads after the fence see all that this thread wrote before the call.
inline void heavy_fence(runtime_state& runtime) noexcept {
  reclamation& shared = *runtime.reclaimer;
  shared.fence_begun_at.store(microseconds(), std::memory_order_relaxed);
  // This pairs with fence_stamp, so that the fence follows the unlinking of every node with a lower stamp.
  const u64 number = shared.fences_begun.fetch_add(1, std::memory_order_seq_cst) + 1;
  fence_every_thread(runtime);
  u64 done = shared.last_fence_done.load(std::memory_order_relaxed);
  // The fence has made the readers' hazard pointers visible to us. This publishes them to is_fenced.
  while (done < number && !shared.last_fence_done.compare_exchange_weak(done, number, std::memory_order_release,
                                                                        std::memory_order_relaxed)) {
  }
}

/// Returns a stamp for nodes that have been unlinked, which is the number of fences begun so far.
inline u64 fence_stamp(const runtime_state& runtime) {
  // This pairs with heavy_fence. The unlinking, this load, a later fence's start and a reader's check of the slot are
  // all seq_cst. So if that fence does not reveal a reader's hazard pointer, the reader sees that the node has gone.
  return runtime.reclaimer->fences_begun.load(std::memory_order_seq_cst);
}

/// Returns whether a heavy fence has begun and ended since the stamp was taken.
inline bool is_fenced(const runtime_state& runtime, u64 stamp) {
  // This acquires the readers' hazard pointers from heavy_fence.
  return runtime.reclaimer->last_fence_done.load(std::memory_order_acquire) > stamp;
}

/// Fences if the thread has retired enough nodes since any thread last fenced. It fences sooner if nodes come slowly: a
/// map cannot know what a value owns, but large values are slow to make. Returns the time in microseconds.
inline unsigned fence_if_due(runtime_state& runtime, thread_state& self) {
  const reclamation& shared = *runtime.reclaimer;
  if (const u64 begun = shared.fences_begun.load(std::memory_order_relaxed); begun != self.fences_seen) {
    self.fences_seen = begun;
    self.retires_at_fence = self.retires - 1;
  }
  const u64 retired = self.retires - self.retires_at_fence;
  // Read this before the clock, so that `now` cannot be the earlier of the two.
  const unsigned begun_at = shared.fence_begun_at.load(std::memory_order_relaxed);
  const unsigned now = microseconds();
  // Both are in microseconds. Each node extends the wait, so it never runs out for a thread that retires nodes less
  // than `patience_for_each` apart.
  constexpr u64 patience = 1000;
  constexpr u64 patience_for_each = 2;
  if (retired >= shared.limits.fence_period || now - begun_at > patience + (retired * patience_for_each)) {
    heavy_fence(runtime);
  }
  return now;
}

}  // namespace bubble::detail
