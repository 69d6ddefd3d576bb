#pragma once

// Runs simulated threads on one real thread, and switches between them at the library's atomic steps.
// Any number of them overlap however few the cores, and a seed repeats a run exactly.

#include <array>
#include <bubble/detail/platform/event.hpp>
#include <functional>

#include "recorder.hpp"

namespace stress::scheduler {

using bubble::detail::event;

/// Call once, before any map is used. Threads are numbered from 0, as are their stripes.
void create_threads(unsigned count);

/// Forgets earlier runs. If `progress` stands still for millions of steps, the program fails.
void reset(u64 seed, const call_clock& progress);

void start(unsigned thread, std::function<void()> body);

/// Returns when every thread has ended or stopped.
void run();

/// Stops the calling thread after `steps` more atomic steps; with `trigger`, counted from that event.
void stop_after(u64 steps, std::optional<event> trigger = std::nullopt);
/// Whether a stop of the calling thread has come and gone.
bool was_stopped();
unsigned stopped_threads();
/// Lets the stopped threads go on in the next `run`.
void resume();

// Totals for the process.
u64 steps();
u64 count(event what);

/// These branches depend on earlier rounds, and have no steps to switch threads at.
constexpr bool is_process_wide(event what) { return what == event::arena_discarded || what == event::orphan_tidied; }

}  // namespace stress::scheduler
