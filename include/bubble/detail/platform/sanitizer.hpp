#pragma once

// These calls tell ThreadSanitizer of orderings that it cannot see: those of inline assembly, of libcds, and often of
// the compiled library. Without ThreadSanitizer they compile to nothing.

#include <bubble/detail/platform/compiler.hpp>

#if defined(__SANITIZE_THREAD__)
#define BUBBLE_TSAN 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define BUBBLE_TSAN 1
#endif
#endif

#ifdef BUBBLE_TSAN
#include <sanitizer/tsan_interface.h>
#endif

namespace bubble::detail::sanitizer {

#ifdef BUBBLE_TSAN
inline constexpr bool enabled = true;
BUBBLE_INLINE void acquire(const void* address) { __tsan_acquire(const_cast<void*>(address)); }
BUBBLE_INLINE void release(const void* address) { __tsan_release(const_cast<void*>(address)); }
#else
inline constexpr bool enabled = false;
BUBBLE_INLINE void acquire(const void* /*address*/) {}
BUBBLE_INLINE void release(const void* /*address*/) {}
#endif

/// How many addresses stand in for keys. Writing a key releases its address, and finding the key acquires it.
inline constexpr unsigned sync_points = 1024;

/// Returns the address at which readers report that they are done with an object. It differs from the object's own so
/// that two readers do not appear ordered, which would hide a user's races.
BUBBLE_INLINE const void* last_use(const void* object) { return static_cast<const char*>(object) + 1; }

}  // namespace bubble::detail::sanitizer
