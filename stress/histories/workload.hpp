#pragma once

// A random map and random calls on it, both drawn from one seed.

#include "campaign.hpp"
#include "history.hpp"

namespace stress {

struct workload {
  /// `calls` is the total for all threads; costly configurations make a fraction of it.
  workload(u64 seed, u32 most_threads, u32 calls);

  [[nodiscard]] std::string description() const;

  blueprint plan;
  u32 threads;
  u32 lives = 1;  ///< how many maps the threads use, one after another
  u32 calls_each;
  u32 entries;               ///< the size that the threads hold the map at
  u32 keys;                  ///< more than `entries`, so that inserts bring new keys and evict
  u32 tide = 0;              ///< if not 0, the size rises from nothing and falls again in so many stamps
  u32 hot_eighths;           ///< the share of calls on keys that were used a moment ago
  std::vector<call> chores;  ///< the whole-map calls that run beside the others
  u32 chore_period;
  u32 largest_reserve;

 private:
  void make_unordered(dice& random, u32 calls);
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

using thread_body = std::function<void(recorder&)>;

/// Checks a history of a random workload for each round, and returns the totals as a line to print. `run_threads` must
/// run the body for each recorder, at once.
std::string check_rounds(
    campaign& rounds, u64 most_threads, u64 calls,
    const std::function<void(history&, std::span<recorder* const>, const thread_body&)>& run_threads);

}  // namespace stress
