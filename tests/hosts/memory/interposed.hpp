#pragma once

// This program replaces libc's `clock_gettime`, `mmap` and `syscall`, for itself and its libraries.

#include <cstdint>

namespace hosts {

/// From here on every clock stands still. The library does some work sooner when time passes between a thread's
/// calls, so with a real clock a count of that work would depend on how busy the machine is.
void stop_clocks();

/// The calls of membarrier so far that interrupted other threads.
std::uint64_t heavy_fences();

/// After so many more calls of mmap, the next `refused` fail.
void refuse_mappings(long after, long refused);
/// Whether that has begun.
bool has_refused_a_mapping();

}  // namespace hosts
