#pragma once

// The sanitizers of the program that links the library, which is itself often not instrumented. The symbols are weak,
// and so null in an ordinary program.

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>

// NOLINTBEGIN(readability-redundant-declaration)
extern "C" {
[[gnu::weak]] BUBBLE_API void __tsan_acquire(void* addr);
[[gnu::weak]] BUBBLE_API void __tsan_release(void* addr);
[[gnu::weak]] BUBBLE_API void __asan_poison_memory_region(const volatile void* addr, std::size_t size);
[[gnu::weak]] BUBBLE_API void __asan_unpoison_memory_region(const volatile void* addr, std::size_t size);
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

BUBBLE_INLINE bool checks_addresses() { return &__asan_poison_memory_region != nullptr; }

BUBBLE_INLINE void poison(const void* address, std::size_t bytes) {
  if (checks_addresses()) [[unlikely]] {
    __asan_poison_memory_region(address, bytes);
  }
}

BUBBLE_INLINE void unpoison(const void* address, std::size_t bytes) {
  if (checks_addresses()) [[unlikely]] {
    __asan_unpoison_memory_region(address, bytes);
  }
}

/// LeakSanitizer looks for pointers in the heap, but not in mapped pages.
BUBBLE_INLINE bool checks_leaks() { return &__lsan_do_leak_check != nullptr; }

}  // namespace bubble::detail::host
