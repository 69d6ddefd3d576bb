#pragma once

// The ways in which threads are stopped.

#include "scheduler.hpp"
#include "trial.hpp"

namespace stress {

/// Keeps a fixed map of 128 slots short of its capacity, even while size() counts stopped erases.
inline constexpr u32 most_in_fixed_map = 118;

/// A call to stop a thread in: the first of its kind that takes the branch `sign`.
struct protocol {
  const char* name;
  call what;
  u32 fill = 100;  ///< keys inserted beforehand
  std::optional<scheduler::event> sign = std::nullopt;
  void (*adjust)(blueprint&) = nullptr;
  bool unordered = false;  ///< the call is on a concurrent_unordered_map
};

/// What the trials of one round share.
struct setup {
  blueprint plan;
  dice random;
  u64 most_trials;
  lock_free_heap& memory;
  findings& found;
  std::function<bool(const std::string&)> begin_trial;  ///< takes a description; false if time is up
};

/// Before each atomic step of the call, or before evenly spaced ones if they are too many.
void stop_at_steps(const protocol& target, setup& round);

/// Before a random step on what all maps share, while the thread fills, churns, empties and shrinks the map.
void stop_in_runtime(setup& round);

/// As many threads as there are hands, each just after a swap.
void stop_in_every_hand(setup& round);

/// A real thread, at a random instruction of a random workload.
void stop_by_signal(setup& round);

}  // namespace stress
