#pragma once

// The sanitizers of the program that links the library, which is itself often not instrumented. The symbols are weak,
// and so null in an ordinary program.

#include <bubble/detail/platform/compiler.hpp>

// NOLINTBEGIN(readability-redundant-declaration)
extern "C" {
[[gnu::weak]] BUBBLE_API void __tsan_acquire(void* addr);
[[gnu::weak]] BUBBLE_API void __tsan_release(void* addr);
[[gnu::weak]] BUBBLE_API void __lsan_do_leak_check();
}
// NOLINTEND(readability-redundant-declaration)

namespace bubble::detail::host {

BUBBLE_INLINE void report_acquire(const void* address) {
  if (&__tsan_acquire != nullptr) [[unlikely]] {
    __tsan_acquire(const_cast<void*>(address));
  }
}

BUBBLE_INLINE void report_release(const void* address) {
  if (&__tsan_release != nullptr) [[unlikely]] {
    __tsan_release(const_cast<void*>(address));
  }
}

/// LeakSanitizer, which AddressSanitizer includes, looks for pointers in the heap, but not in mapped pages.
BUBBLE_INLINE bool checks_leaks() { return &__lsan_do_leak_check != nullptr; }

}  // namespace bubble::detail::host
