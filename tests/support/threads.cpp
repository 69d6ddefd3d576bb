#include "support/threads.hpp"

#include <atomic>
#include <future>
#include <list>
#include <thread>

namespace bubble::test {
namespace {

struct departure {
  std::atomic<unsigned>& running;
  ~departure() { running.fetch_sub(1, std::memory_order_relaxed); }
};

// Not std::async: libc++ detaches its thread, so thread-local destructors could outlast the wait.
class joined_thread {
 public:
  explicit joined_thread(std::function<void()> body) : task_(std::move(body)) {}
  joined_thread(const joined_thread&) = delete;
  joined_thread& operator=(const joined_thread&) = delete;
  ~joined_thread() { thread_.join(); }

  void rethrow() { outcome_.get(); }

 private:
  std::packaged_task<void()> task_;
  std::future<void> outcome_ = task_.get_future();
  std::thread thread_{std::ref(task_)};
};

}  // namespace

void run_threads(unsigned count, const std::function<void(unsigned)>& body,
                 const std::vector<std::function<void()>>& background) {
  gate start(count + background.size());
  std::atomic<unsigned> running{count};
  std::list<joined_thread> threads;
  for (const auto& step : background) {
    threads.emplace_back([&] {
      start.arrive_and_wait();
      step();
      while (running.load(std::memory_order_relaxed) != 0) {
        step();
      }
    });
  }
  for (unsigned index = 0; index < count; ++index) {
    threads.emplace_back([&, index] {
      const departure leaving{running};
      start.arrive_and_wait();
      body(index);
    });
  }
  for (joined_thread& thread : threads) {
    thread.rethrow();
  }
}

void run_on_another_thread(const std::function<void()>& body) { joined_thread(body).rethrow(); }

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
