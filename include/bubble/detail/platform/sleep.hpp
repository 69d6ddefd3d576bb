#pragma once

// These functions let a thread wait. Only the entry lock of concurrent_hash_map uses them.

#include <bubble/detail/platform/compiler.hpp>
#include <bubble/detail/platform/word.hpp>

namespace bubble::detail::native {

/// Sleeps until `wake_sleepers` is called, unless the low half of the word differs from that of `seen`. It may return
/// early. Returns true if it timed out after `microseconds`, where 0 means no limit.
BUBBLE_API bool sleep_on(const void* word, u64 seen, unsigned microseconds) noexcept;
/// Wakes every thread that sleeps on the word. This is safe even if the word has been freed.
BUBBLE_API void wake_sleepers(const void* word) noexcept;

/// Does one turn of a busy wait. Returns false once the turns add up to about what a sleep costs.
BUBBLE_INLINE bool spin(unsigned& turns) {
  constexpr unsigned most_pauses = 256;
  // Each turn is longer than the last, so that the cache line stays with the lock's holder.
  for (unsigned pauses = 0; pauses <= turns && turns < most_pauses; ++pauses) {
#ifdef __x86_64__
    __builtin_ia32_pause();
#else
    asm volatile("isb");
#endif
  }
  return turns < most_pauses && (turns = (2 * turns) + 1) != 0;
}

}  // namespace bubble::detail::native
