#pragma once

#include <deque>

#include "recorder.hpp"

namespace stress {

/// One map's life, and all that its threads saw of it.
class history {
 public:
  /// Takes a map that is empty.
  history(const blueprint& plan, u32 keys, std::unique_ptr<subject> map, const heap& memory);

  /// For one more thread; call it before any of them runs.
  recorder& add_recorder(u64 seed);

  /// Once the threads have ended: reads the map back, destroys it and checks everything. Returns what
  /// is wrong, or an empty string.
  [[nodiscard]] std::string verdict();

  [[nodiscard]] u64 calls() const;

  stage shared;
  bubble::table_stats final_stats;  ///< set by `verdict`

 private:
  std::string audit();
  [[nodiscard]] std::string check_keys() const;

  const heap& memory_;
  std::deque<recorder> recorders_;
};

std::string describe(const blueprint& plan);

}  // namespace stress
