#pragma once

// A program's rounds, one a seed. However a round fails, by a verdict, a crash or a hang, the program
// says how to run it again.

#include <chrono>

#include "../common/arguments.hpp"

namespace stress {

class campaign {
 public:
  /// Reads --seed, --rounds, --seconds and the program's own settings; exits on anything else.
  campaign(int argc, char** argv, std::vector<setting> own);

  /// Moves to the next round, if there is one.
  bool next_round();
  [[nodiscard]] u64 seed() const { return first_seed_ + begun_ - 1; }
  [[nodiscard]] bool out_of_time() const;

  /// Says what is about to run, for the report of a failure, and gives it two minutes.
  void announce(const std::string& what) const;

 private:
  u64 first_seed_ = 1;
  u64 rounds_ = 0;
  u64 seconds_ = 0;
  u64 begun_ = 0;
  std::string command_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Reports the failure and ends the process, whatever its other threads are doing.
[[noreturn]] void fail(const std::string& why);

inline void fail_if_any(const std::string& fault) {
  if (!fault.empty()) {
    fail(fault);
  }
}

}  // namespace stress
