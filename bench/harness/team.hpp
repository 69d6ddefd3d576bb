// Threads that start together.
#pragma once

#include <chrono>
#include <functional>

namespace bench {

using clock = std::chrono::steady_clock;

inline double seconds_since(clock::time_point start) {
  return std::chrono::duration<double>(clock::now() - start).count();
}

/// Runs `work(thread, start)` on new threads, pinned if each can have a core. Returns the seconds
/// from `start`, when all were ready, until the last had finished. Rethrows their first exception.
double run_team(unsigned threads, const std::function<void(unsigned, clock::time_point)>& work);

/// The time that a cache line takes to pass between the first two threads of a team. A host may move
/// a virtual machine's cores together or apart at any moment, which changes what a lock costs.
double handoff_nanoseconds();

}  // namespace bench
