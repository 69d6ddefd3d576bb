#pragma once

// A random map and random calls on it, both drawn from one seed.

#include "history.hpp"

namespace stress {

struct workload {
  /// `calls` is the total for all threads; costly configurations make a fraction of it.
  workload(u64 seed, u32 most_threads, u32 calls);

  [[nodiscard]] std::string description() const;

  blueprint plan;
  u32 threads;
  u32 calls_each;
  u32 entries;               ///< the size that the threads hold the map at
  u32 keys;                  ///< more than `entries`, so that inserts bring new keys and evict
  u32 tide = 0;              ///< if not 0, the size rises from nothing and falls again in so many stamps
  u32 hot_eighths;           ///< the share of calls on keys that were used a moment ago
  std::vector<call> chores;  ///< the whole-map calls that run beside the others
  u32 chore_period;
  u32 largest_reserve;
};

/// Steers the calls of one history's threads. What it shares are hints, which order nothing.
class driver {
 public:
  driver(const workload& work, stage& shared)
      : work_(work), stage_(shared), size_(static_cast<int>(shared.map->size())) {}

  void run(recorder& thread);
  void one_call(recorder& thread);

 private:
  u32 pick_key(dice& random);
  [[nodiscard]] int wanted_size() const;

  const workload& work_;
  stage& stage_;
  alignas(64) std::atomic<int> size_;
  std::array<std::atomic<u32>, 4> hot_keys_{};
};

/// What a number of histories came to.
struct coverage {
  u64 rounds = 0;
  u64 calls = 0;
  u64 migrations = 0;
  u64 nearly_full = 0;  ///< rounds that ended at a load of 0.98 or more

  void add(const history& checked);
  void print() const;
};

}  // namespace stress
