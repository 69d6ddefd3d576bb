#include "harness/team.hpp"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <thread>
#include <vector>

namespace bench {
namespace {

// Left alone, the scheduler can keep two new threads on one core for the whole of a short run.
void pin(unsigned thread, unsigned threads) {
  cpu_set_t cpus;
  if (sched_getaffinity(0, sizeof cpus, &cpus) != 0 || static_cast<unsigned>(CPU_COUNT(&cpus)) < threads) {
    return;
  }
  unsigned seen = 0;
  for (std::size_t cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &cpus) && seen++ != thread) {
      CPU_CLR(cpu, &cpus);
    }
  }
  sched_setaffinity(0, sizeof cpus, &cpus);
}

}  // namespace

double run_team(unsigned threads, const std::function<void(unsigned, clock::time_point)>& work) {
  std::atomic<unsigned> ready = 0;
  std::atomic<bool> started = false;
  clock::time_point start;
  std::vector<double> seconds(threads);
  std::vector<std::exception_ptr> failures(threads);

  const auto member = [&](unsigned thread) {
    pin(thread, threads);
    if (++ready == threads) {
      start = clock::now();
      started = true;
    }
    while (!started) {
      std::this_thread::yield();
    }
    try {
      work(thread, start);
    } catch (...) {
      failures[thread] = std::current_exception();
    }
    seconds[thread] = seconds_since(start);
  };
  std::vector<std::thread> team;
  team.reserve(threads);
  for (unsigned thread = 0; thread < threads; ++thread) {
    team.emplace_back(member, thread);
  }
  for (std::thread& thread : team) {
    thread.join();
  }
  for (const std::exception_ptr& failure : failures) {
    if (failure) {
      std::rethrow_exception(failure);
    }
  }
  return std::ranges::max(seconds);
}

double handoff_nanoseconds() {
  constexpr unsigned handoffs = 4000;
  constexpr unsigned most_spins = 4000;  // the other thread may need this core
  alignas(128) std::atomic<unsigned> turn = 0;
  const double seconds = run_team(2, [&turn](unsigned thread, auto) {
    for (unsigned mine = thread; mine < handoffs; mine += 2) {
      for (unsigned spins = 0; turn.load(std::memory_order_relaxed) != mine; ++spins) {
        if (spins > most_spins) {
          std::this_thread::yield();
        }
      }
      turn.store(mine + 1, std::memory_order_relaxed);
    }
  });
  return seconds * 1e9 / handoffs;
}

}  // namespace bench
