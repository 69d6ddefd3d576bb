#pragma once

// This file declares what reclamation asks of the threads' records, the pool and the kernel. Under Relacy, a model
// stands in for runtime.cpp.

#include <bubble/detail/memory/hazards.hpp>
#include <span>

namespace bubble::detail {

/// Makes every thread's light fences count as full ones. Call heavy_fence instead, which also numbers the fence so that
/// other threads can rely on it.
void fence_every_thread(runtime_state& runtime) noexcept;

/// Moves the objects that no hazard pointer names to the front, and returns how many they are. They may be freed if
/// they were unlinked before a heavy fence.
std::size_t search_hazards(runtime_state& runtime, std::span<u64> objects) noexcept;

/// Returns how many running threads have used the runtime.
unsigned thread_count(const runtime_state& runtime) noexcept;

/// Returns the calling thread's free blocks to their slabs.
void empty_thread_cache(runtime_state& runtime) noexcept;

/// Empties the calling thread's cache, and returns the pool's idle pages to the kernel.
void trim_pool(runtime_state& runtime) noexcept;

struct pool_usage {
  std::size_t held;
  std::size_t used;
};

/// Returns the figures of bubble::memory_usage, for this copy of the library.
pool_usage measure_pool() noexcept;

/// Detaches the thread's state while the user's allocator runs, so that the call under way keeps that state and its
/// hazard pointers to itself. The allocator may use a map, or let other fibers do so, or return on another thread.
class thread_set_aside {
 public:
  thread_set_aside() noexcept;
  thread_set_aside(const thread_set_aside&) = delete;
  thread_set_aside& operator=(const thread_set_aside&) = delete;
  ~thread_set_aside();

 private:
  thread_state* state_;
};

}  // namespace bubble::detail
