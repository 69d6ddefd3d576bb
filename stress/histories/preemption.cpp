#include "preemption.hpp"

#include <atomic>
#include <chrono>
#include <thread>

#if defined(__linux__)
#include "interrupter.hpp"
#elif defined(_WIN32)
#include <windows.h>

#include <system_error>
#else
#include <pthread.h>

#include <csignal>
#endif

namespace stress {
namespace {

constexpr u32 most_microseconds_between = 500;

}  // namespace

#ifdef __linux__

class preemption::source {
 public:
  explicit source(u64 seed) : timer_(seed, most_microseconds_between, yield_processor) {}

 private:
  static bool yield_processor() {
    std::this_thread::yield();
    return true;
  }

  interrupter timer_;
};

#else

namespace {

#ifdef _WIN32
class this_thread_from_outside {
 public:
  this_thread_from_outside() {
    if (thread_ == nullptr) {
      throw std::system_error(static_cast<int>(GetLastError()), std::system_category(), "OpenThread");
    }
  }
  ~this_thread_from_outside() { CloseHandle(thread_); }

  void interrupt() const {
    SuspendThread(thread_);
    SwitchToThread();
    ResumeThread(thread_);
  }

 private:
  HANDLE thread_ = OpenThread(THREAD_SUSPEND_RESUME, FALSE, GetCurrentThreadId());
};
#else
class this_thread_from_outside {
 public:
  this_thread_from_outside() {
    std::signal(SIGUSR1, [](int /*signal*/) { std::this_thread::yield(); });
  }

  void interrupt() const { pthread_kill(thread_, SIGUSR1); }

 private:
  pthread_t thread_ = pthread_self();
};
#endif

}  // namespace

/// Only Linux has a timer that interrupts a chosen thread, so here a second thread does that.
class preemption::source {
 public:
  explicit source(u64 seed) : helper_([this, seed] { run(dice(seed)); }) {}
  ~source() {
    done_ = true;
    helper_.join();
  }

 private:
  void run(dice random) const {
    while (!done_) {
      std::this_thread::sleep_for(std::chrono::microseconds(1 + random.below(most_microseconds_between)));
      victim_.interrupt();
    }
  }

  this_thread_from_outside victim_;
  std::atomic<bool> done_{false};
  std::thread helper_;
};

#endif

preemption::preemption(u64 seed) : source_(std::make_unique<source>(seed)) {}
preemption::~preemption() = default;

}  // namespace stress
