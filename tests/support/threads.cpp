#include "support/threads.hpp"

#include <atomic>
#include <future>

namespace bubble::test {
namespace {

struct departure {
  std::atomic<unsigned>& running;
  ~departure() { running.fetch_sub(1, std::memory_order_relaxed); }
};

}  // namespace

void run_threads(unsigned count, const std::function<void(unsigned)>& body,
                 const std::vector<std::function<void()>>& background) {
  gate start(count + background.size());
  std::atomic<unsigned> running{count};
  std::vector<std::future<void>> threads;
  threads.reserve(count + background.size());
  for (const auto& step : background) {
    threads.push_back(std::async(std::launch::async, [&] {
      start.arrive_and_wait();
      step();
      while (running.load(std::memory_order_relaxed) != 0) {
        step();
      }
    }));
  }
  for (unsigned index = 0; index < count; ++index) {
    threads.push_back(std::async(std::launch::async, [&, index] {
      const departure leaving{running};
      start.arrive_and_wait();
      body(index);
    }));
  }
  for (std::future<void>& thread : threads) {
    thread.get();
  }
}

void run_on_another_thread(const std::function<void()>& body) { std::async(std::launch::async, body).get(); }

void gate::arrive() {
  const std::scoped_lock lock(mutex_);
  if (--missing_ == 0) {
    opened_.notify_all();
  }
}

void gate::wait() {
  std::unique_lock lock(mutex_);
  opened_.wait(lock, [this] { return missing_ == 0; });
}

}  // namespace bubble::test
