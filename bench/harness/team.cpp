#include "harness/team.hpp"

#include <sched.h>

#include <algorithm>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <thread>

namespace bench {
namespace {

cpu_set_t allowed_cores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) != 0) {
    CPU_ZERO(&cores);
  }
  return cores;
}

/// Left alone, the scheduler can keep two threads that it has just woken on one core for a whole slice.
void pin(unsigned thread) {
  cpu_set_t cores = allowed_cores();
  unsigned seen = 0;
  for (std::size_t core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &cores) && seen++ != thread) {
      CPU_CLR(core, &cores);
    }
  }
  sched_setaffinity(0, sizeof cores, &cores);
}

}  // namespace

void die(const std::exception& error) {
  std::fprintf(stderr, "bubble_worker: %s\n", error.what());
  std::_Exit(EXIT_FAILURE);
}

team::team(unsigned size) : size_(size) {
  const cpu_set_t cores = allowed_cores();
  pinned_ = size <= static_cast<unsigned>(CPU_COUNT(&cores));
  try {
    for (unsigned thread = 0; thread < size; ++thread) {
      std::thread(&team::serve, this, thread).detach();
    }
  } catch (const std::exception& error) {
    die(error);
  }
}

double team::run(const job& work) {
  std::unique_lock lock(mutex_);
  work_ = &work;
  busy_ = size_;
  seconds_ = 0;
  ++jobs_;
  posted_.notify_all();
  finished_.wait(lock, [this] { return busy_ == 0; });
  return seconds_;
}

void team::meet(const std::function<void()>& action) {
  const unsigned meeting = meetings_;
  if (++arrived_ == size_) {
    action();
    arrived_ = 0;
    ++meetings_;
  }
  while (meetings_ == meeting) {
    if (!pinned_) {
      std::this_thread::yield();  // a thread that has yet to arrive may need this core
    }
  }
}

void team::serve(unsigned thread) {
  if (pinned_) {
    pin(thread);
  }
  std::unique_lock lock(mutex_);
  for (std::uint64_t done = 0;; ++done) {
    posted_.wait(lock, [&] { return jobs_ > done; });
    lock.unlock();
    meet([this] { start_ = clock::now(); });
    try {
      (*work_)(thread, start_);
    } catch (const std::exception& error) {
      die(error);
    }
    const double seconds = seconds_since(start_);
    lock.lock();
    seconds_ = std::max(seconds_, seconds);
    if (--busy_ == 0) {
      finished_.notify_one();
    }
  }
}

}  // namespace bench
