#pragma once

// What reclamation asks of libcds and the kernel. Under Relacy a model stands in for runtime.cpp.

#include <bubble/detail/memory/hazards.hpp>

namespace bubble::detail {

/// On return, every hazard stored before some thread's light fence is visible to this one, or else
/// that thread's reads after the fence see all that this one wrote before.
void heavy_fence(runtime& domain) noexcept;

/// The most that one call of `keep_guarded` takes.
inline constexpr std::size_t scan_batch = 512;

/// Moves the objects that some hazard cell names to the front, and returns how many they are. The
/// others may then be freed. All must be even, and unlinked before a `heavy_fence`.
std::size_t keep_guarded(thread_state& self, std::span<u64> objects) noexcept;

/// The most threads that have used the runtime at once.
unsigned thread_count(const runtime& domain) noexcept;

// As in sanitizer.hpp, but these also reach the ThreadSanitizer of a program that links an
// uninstrumented library, whose allocations it does see.
void sanitizer_release(const void* address) noexcept;
void sanitizer_acquire(const void* address) noexcept;

}  // namespace bubble::detail
