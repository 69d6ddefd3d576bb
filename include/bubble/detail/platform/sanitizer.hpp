#pragma once

// ThreadSanitizer sees neither inline assembly nor libcds, and often not the compiled library. These
// calls tell it of the orderings that those provide. They compile to nothing without it.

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

/// Addresses that stand for keys; writing a key releases one, and finding it acquires.
inline constexpr unsigned sync_points = 1024;

/// Where readers report that they are done with an object. It differs from the object's address so
/// that two readers do not appear ordered, which would hide a user's races.
BUBBLE_INLINE const void* last_use(const void* object) { return static_cast<const char*>(object) + 1; }

}  // namespace bubble::detail::sanitizer
