#pragma once

// These calls report to the sanitizers of the program that links the library, which is itself often not instrumented.
// The symbols are weak, so they are null in an ordinary program. Only ELF lets a symbol stay undefined like that, so on
// other systems the library reports nothing.

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>

#ifdef __ELF__

// NOLINTBEGIN(readability-redundant-declaration)
extern "C" {
[[gnu::weak]] BUBBLE_API void __tsan_acquire(void* addr);
[[gnu::weak]] BUBBLE_API void __tsan_release(void* addr);
[[gnu::weak]] BUBBLE_API void __lsan_register_root_region(const void* p, std::size_t size);
[[gnu::weak]] BUBBLE_API void __lsan_unregister_root_region(const void* p, std::size_t size);
}
// NOLINTEND(readability-redundant-declaration)

namespace bubble::detail::host {

/// Returns whether the program has ThreadSanitizer.
BUBBLE_INLINE bool checks_races() { return &__tsan_acquire != nullptr; }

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

/// Returns whether the program has LeakSanitizer, which AddressSanitizer includes.
BUBBLE_INLINE bool checks_leaks() { return &__lsan_register_root_region != nullptr; }

/// LeakSanitizer looks for pointers in the heap, but in mapped pages only if it is told to.
inline void report_mapped(const void* pages, std::size_t bytes) {
  if (checks_leaks()) {
    __lsan_register_root_region(pages, bytes);
  }
}

inline void report_unmapped(const void* pages, std::size_t bytes) {
  if (checks_leaks()) {
    __lsan_unregister_root_region(pages, bytes);
  }
}

}  // namespace bubble::detail::host

#else

namespace bubble::detail::host {

BUBBLE_INLINE bool checks_races() { return false; }
BUBBLE_INLINE bool checks_leaks() { return false; }
BUBBLE_INLINE void report_acquire(const void* /*address*/) {}
BUBBLE_INLINE void report_release(const void* /*address*/) {}
inline void report_mapped(const void* /*pages*/, std::size_t /*bytes*/) {}
inline void report_unmapped(const void* /*pages*/, std::size_t /*bytes*/) {}

}  // namespace bubble::detail::host

#endif
