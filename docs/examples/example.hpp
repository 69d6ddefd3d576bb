#pragma once

// What the examples use to start threads and to check their own results.

#include <concepts>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

inline void check(bool holds, const char* claim) {
  if (!holds) {
    std::fprintf(stderr, "not true: %s\n", claim);
    std::abort();
  }
}

/// Calls `work(0)` to `work(count - 1)`, each on its own thread, and waits for them.
template <std::invocable<int> Work>
void in_parallel(int count, const Work& work) {
  std::vector<std::thread> threads;
  threads.reserve(static_cast<std::size_t>(count));
  for (int index = 0; index < count; ++index) {
    threads.emplace_back([&work, index] { work(index); });
  }
  for (std::thread& each : threads) {
    each.join();
  }
}
