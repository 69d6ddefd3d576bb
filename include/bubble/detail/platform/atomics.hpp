#pragma once

// Every shared access of the word table and of reclamation goes through the names below. The checks
// under stress/ compile the same source with BUBBLE_ATOMICS naming a header that defines them otherwise.

#include <atomic>
#include <bubble/detail/platform/compiler.hpp>
#include <bubble/detail/platform/event.hpp>
#include <bubble/detail/platform/native.hpp>
#include <bubble/detail/platform/word.hpp>

namespace bubble::detail {

struct thread_state;

namespace native {
/// The state that this thread used last, or a dummy that belongs to no runtime; never null.
BUBBLE_API extern BUBBLE_THREAD_LOCAL thread_state* recent_thread;
}  // namespace native

}  // namespace bubble::detail

#ifdef BUBBLE_ATOMICS
#include BUBBLE_ATOMICS
#else

namespace bubble::detail {

template <class T>
using atomic = std::atomic<T>;
using native::atomic_word;
using native::full_fence;

/// The reader's half of `heavy_fence`.
BUBBLE_INLINE void light_fence() { native::compiler_fence(); }
BUBBLE_INLINE thread_state* recent_thread() { return native::recent_thread; }
BUBBLE_INLINE void note(event /*what*/) {}

}  // namespace bubble::detail

#endif
