// The library's events, which counts.cpp is told of by the shipped source with stepping atomics.
#pragma once

#include <array>
#include <bubble/detail/platform/event.hpp>
#include <bubble/detail/platform/word.hpp>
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

}  // namespace papers
