// The measurements that a worker can make. Each call is one turn.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "harness/trial.hpp"

namespace bench {

/// The figure `rate` is in calls a second.
using figures = std::map<std::string, double>;

/// Calls that the aged map can take for any length of time.
struct steady_row {
  operation what;
  distribution skew = distribution::uniform;
  unsigned write_percent = 0;           ///< for `operation::blend`
  std::uint32_t generation = resident;  ///< of the keys that are drawn
};

/// A steady row under way. Each turn goes on where the last stopped, so no turn repeats the keys of another.
class steady_load {
 public:
  steady_load(trial& on, steady_row row);

  /// Runs one slice to warm the caches, and times a second.
  figures turn(double seconds);

  /// Puts back the keys that the next row expects, and checks that no entry or update was lost.
  void finish();

 private:
  struct alignas(128) thread_state {
    batch keys;
    sampler reads;
    turnover writes;
    std::uint64_t updates = 0;
  };

  void prepare(thread_state& self) const;
  double slice(double seconds);

  trial& on_;
  steady_row row_;
  std::vector<thread_state> states_;
  std::uint64_t earlier_increments_ = 0;
};

// passes.cpp
figures measure_scan(trial& on, double seconds);
figures measure_grow(trial& on, double seconds);
figures measure_insert(trial& on, double seconds);
figures measure_count(trial& on, double seconds);

// memory.cpp, latency.cpp and sharing.cpp. Each of these needs a fresh process.
figures measure_bytes(trial& on, double seconds);
figures measure_growth(trial& on, double seconds);
figures measure_latency(trial& on, double seconds);
figures measure_sharing(trial& on, double seconds);

}  // namespace bench
