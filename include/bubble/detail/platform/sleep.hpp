#pragma once

// Waiting, which only the entry lock of concurrent_hash_map does.

#include <bubble/detail/platform/compiler.hpp>
#include <bubble/detail/platform/word.hpp>

namespace bubble::detail::native {

/// Sleeps until `wake_sleepers`, unless the low half of the word differs from that of `seen`. It may return early.
/// Returns true if instead so many microseconds have passed, where 0 is for ever.
BUBBLE_API bool sleep_on(const void* word, u64 seen, unsigned microseconds) noexcept;
/// The word may have been freed.
BUBBLE_API void wake_sleepers(const void* word) noexcept;

/// One turn of a busy wait. False once the turns add up to about what a sleep costs.
BUBBLE_INLINE bool spin(unsigned& turns) {
  constexpr unsigned most_pauses = 256;
  // Looking less and less often leaves the line with the holder.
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
