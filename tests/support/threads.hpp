#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <vector>

namespace bubble::test {

// Runs `body(index)` on `count` threads that start together, and joins them. Each of `background` is
// called over and over on a thread of its own, at least once, until they have finished. An exception
// ends its thread and is rethrown here.
void run_threads(unsigned count, const std::function<void(unsigned)>& body,
                 const std::vector<std::function<void()>>& background = {});

void run_on_another_thread(const std::function<void()>& body);

// Opens after a number of arrivals. Unlike std::latch it never spins, which matters with more
// threads than cores.
class gate {
 public:
  explicit gate(std::size_t arrivals = 1) : missing_(arrivals) {}

  void arrive();
  void wait();
  void arrive_and_wait() {
    arrive();
    wait();
  }

 private:
  std::mutex mutex_;
  std::condition_variable opened_;
  std::size_t missing_;
};

}  // namespace bubble::test
