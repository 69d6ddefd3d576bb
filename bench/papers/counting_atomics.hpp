// The library's platform as shipped, but with its events counted. Included through BUBBLE_ATOMICS.
#pragma once

#include <array>
#include <atomic>
#include <bubble/detail/platform/event.hpp>
#include <bubble/detail/platform/native.hpp>
#include <cstddef>

namespace papers {

using bubble::detail::event;
using bubble::detail::u64;

struct event_counts {
  std::array<u64, static_cast<std::size_t>(event::count)> of{};
  u64 deepest_stash = 0;  ///< the highest `stash()` yet

  u64& operator[](event what) { return of[static_cast<std::size_t>(what)]; }
  /// Exact for one thread that erases nothing.
  u64 stash() { return (*this)[event::stashed] - (*this)[event::unstashed]; }
};

inline thread_local event_counts counts;

/// If set, runs after each swap, while the evicted key is in transit.
inline thread_local void (*after_swap)() = nullptr;

/// While one thread runs, a compare-exchange needs no lock. That changes no count.
inline bool single_threaded = true;

}  // namespace papers

namespace bubble::detail {

template <class T>
using atomic = std::atomic<T>;
template <class T>
using process_atomic = std::atomic<T>;
using native::full_fence;
using native::microseconds;
using native::recent_thread;

struct atomic_word : native::atomic_word {
  BUBBLE_INLINE bool compare_exchange(word expected, word desired, std::memory_order order) {
    if (!papers::single_threaded) {
      return native::atomic_word::compare_exchange(expected, desired, order);
    }
    const bool equal = load(order) == expected;
    if (equal) {
      store(expected, desired, order);
    }
    return equal;
  }
};

BUBBLE_INLINE void light_fence() { native::compiler_fence(); }

BUBBLE_INLINE void note(event what) {
  using papers::counts;
  ++counts[what];
  if (what == event::stashed && counts.stash() > counts.deepest_stash) {
    counts.deepest_stash = counts.stash();
  }
  if (what == event::swap && papers::after_swap != nullptr) {
    papers::after_swap();
  }
}

}  // namespace bubble::detail
