#pragma once

// One map, on which some threads stop and three others must carry on.

#include "history.hpp"
#include "lock_free_heap.hpp"

namespace stress {

/// Scheduler threads 0 to 2 keep running, each with a stripe of its own; the rest are for stopping.
inline constexpr unsigned runners = 3;
inline constexpr unsigned most_stopped = 4;

/// Threads that will be stopped use keys below this.
inline constexpr u32 early_keys = 256;

/// What a number of trials came to.
struct findings {
  u64 stops = 0;
  u64 calls = 0;
  u64 migrations = 0;      ///< finished while a thread was stopped
  u64 all_hands_held = 0;  ///< trials in which stopped threads owned every hand
  long most_values = 0;    ///< kept from reclaim() by the stopped threads
  long most_tables = 0;
};

class trial {
 public:
  trial(const blueprint& plan, u64 seed, lock_free_heap& memory);

  [[nodiscard]] stage& shared() { return record_.shared; }
  [[nodiscard]] recorder& add_recorder() { return record_.add_recorder(random_.next()); }

  /// Makes the runners act differently from here on.
  void reseed(u64 seed);

  /// Inserts the keys below `count`.
  void fill(u32 count);

  /// With `stopped` threads halted, having used the keys below `used` and being busy with `hot`: makes
  /// every kind of call on those keys, grows and shrinks the map, and checks what it fails to free.
  void carry_on(unsigned stopped, u32 used, u32 hot, findings& found);

  /// Runs the stopped threads, which must have been resumed, beside the others.
  void run_together();

  /// Once every thread has ended.
  void check(findings& found);

 private:
  struct garbage {
    long values;
    long tables;
  };

  void on_runners(const std::function<void(recorder&, unsigned)>& body);
  void touch(recorder& thread) const;
  void churn(recorder& thread, unsigned index) const;
  void rise_and_fall(findings& found);
  [[nodiscard]] garbage measure();
  void check_memory(findings& found);

  lock_free_heap& memory_;
  dice random_;
  history record_;
  std::array<recorder*, runners> runners_{};
  long stopped_ = 0;
  u32 used_ = 0;
  u32 hot_ = 0;
  garbage at_stop_{};
};

}  // namespace stress
