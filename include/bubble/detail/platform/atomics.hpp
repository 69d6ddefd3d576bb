#pragma once

// Every shared access of the word table and of reclamation goes through the names below. The checks under stress/
// compile the same source, with BUBBLE_ATOMICS naming a header that gives these names other definitions.

#include <atomic>
#include <bubble/detail/platform/compiler.hpp>
#include <bubble/detail/platform/event.hpp>
#include <bubble/detail/platform/native.hpp>
#include <bubble/detail/platform/sleep.hpp>
#include <bubble/detail/platform/thread.hpp>
#include <bubble/detail/platform/word.hpp>

#ifdef BUBBLE_ATOMICS
#include BUBBLE_ATOMICS
#else

namespace bubble::detail {

template <class T>
using atomic = std::atomic<T>;
/// An atomic that all maps share. A check that must repeat a call step for step does not count accesses to these.
template <class T>
using process_atomic = std::atomic<T>;
using process_atomic_word = native::atomic_word;
using native::atomic_word;
using native::full_fence;
using native::microseconds;
using native::recent_thread;
using native::sleep_on;
using native::spin;
using native::wake_sleepers;

/// The reader's half of `heavy_fence`.
BUBBLE_INLINE void light_fence() { native::compiler_fence(); }
/// Reports that a branch of the protocol was taken. The library itself ignores that.
BUBBLE_INLINE void note(event /*what*/) {}

}  // namespace bubble::detail

#endif
