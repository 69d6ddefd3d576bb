#pragma once

// What reclamation asks of the threads' records and the kernel. Under Relacy a model stands in for runtime.cpp.

#include <bitset>
#include <bubble/detail/memory/hazards.hpp>
#include <span>

namespace bubble::detail {

/// On return, every hazard stored before some thread's light fence is visible to this one, or else
/// that thread's reads after the fence see all that this one wrote before.
void heavy_fence(runtime& domain) noexcept;

/// The most that one call of `find_guarded` takes.
inline constexpr std::size_t scan_batch = 512;

/// Which of the objects some hazard cell names. The others may be freed, if they were unlinked before a `heavy_fence`.
std::bitset<scan_batch> find_guarded(runtime& domain, std::span<const u64> objects) noexcept;

/// The running threads that have used the runtime.
unsigned thread_count(const runtime& domain) noexcept;

/// Keeps the thread's state, with its hazards, for one call alone while the user's allocator runs. That may use a map
/// itself, or let other fibers do so, or return on another thread.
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
