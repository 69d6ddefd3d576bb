#pragma once

#include <csignal>
#include <ctime>
#include <functional>

#include "../common/dice.hpp"

namespace stress {

/// Interrupts the thread that made it, at whatever instruction a timer's signal finds it.
class interrupter {
 public:
  /// `action` runs in the signal handler, up to `most_microseconds` from now, and again as long after
  /// each time that it returns true.
  interrupter(u64 seed, u32 most_microseconds, std::function<bool()> action);
  interrupter(const interrupter&) = delete;
  interrupter& operator=(const interrupter&) = delete;
  ~interrupter();

 private:
  static void on_signal(int signal);
  void arm();

  dice random_;
  u32 most_microseconds_;
  std::function<bool()> action_;
  timer_t timer_{};
};

}  // namespace stress
