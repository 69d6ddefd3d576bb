// A worker's threads. They last as long as the process, and sleep between jobs.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>

namespace bench {

using clock = std::chrono::steady_clock;

inline double seconds_since(clock::time_point start) {
  return std::chrono::duration<double>(clock::now() - start).count();
}

/// Prints the error and ends the process, since other threads may be waiting for the one that failed.
[[noreturn]] void die(const std::exception& error);

/// A team must never be destroyed, because its threads do not end.
class team {
 public:
  using job = std::function<void(unsigned thread, clock::time_point start)>;

  /// The threads are pinned if each can have a core.
  explicit team(unsigned size);

  [[nodiscard]] unsigned size() const { return size_; }

  /// Runs `work` on every thread. Returns the seconds from `start`, when all were awake, until the last had finished.
  double run(const job& work);

  /// Within a job, spins until every thread has called this. The last to arrive runs `action` before any goes on.
  void meet(const std::function<void()>& action);

 private:
  [[noreturn]] void serve(unsigned thread);

  unsigned size_;
  bool pinned_;

  std::mutex mutex_;
  std::condition_variable posted_;
  std::condition_variable finished_;
  const job* work_ = nullptr;
  std::uint64_t jobs_ = 0;
  unsigned busy_ = 0;
  clock::time_point start_;
  double seconds_ = 0;

  alignas(128) std::atomic<unsigned> arrived_ = 0;
  std::atomic<unsigned> meetings_ = 0;
};

}  // namespace bench
