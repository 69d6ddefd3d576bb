#pragma once

// Runs simulated threads on one real thread, and switches between them at the library's atomic steps.
// Any number of them overlap however few the cores, and the same seeds repeat a run exactly.

#include <array>
#include <bubble/detail/platform/atomics.hpp>
#include <functional>

#include "recorder.hpp"

namespace stress::scheduler {

using bubble::detail::event;

/// Call once, before any map is used. Threads are numbered from 0, as are their stripes.
void create_threads(unsigned count);

/// Call while there is no map. It frees what earlier maps have left to the runtime, so that the steps of a call on the
/// next map do not depend on them.
void forget_maps();

/// Forgets earlier runs. If `progress` stands still for millions of steps, the program fails.
void reset(u64 seed, const call_clock& progress);

/// Mostly shortens the periods of reclamation, which makes its rare steps common.
void choose_limits(dice& random);
/// How many retired nodes a bag of one writer can hold under those limits, beside guarded ones.
long most_in_a_bag();

void start(unsigned thread, std::function<void()> body);

/// Returns when every thread has ended or stopped.
void run();

/// Stops the calling thread after `steps` more atomic steps of one scope; with `trigger`, counted from that event.
void stop_after(u64 steps, std::optional<event> trigger = std::nullopt, scope on = scope::map);
/// Whether a stop of the calling thread has come and gone.
bool was_stopped();
unsigned stopped_threads();
/// Lets the stopped threads go on in the next `run`.
void resume();

// Totals for the process.
u64 steps();  ///< on maps
u64 count(event what);

}  // namespace stress::scheduler
