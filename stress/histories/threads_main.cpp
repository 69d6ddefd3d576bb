// Histories of real threads on the library as it ships.

#include <atomic>
#include <future>
#include <iostream>
#include <thread>

#include "preemption.hpp"
#include "workload.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace stress {
namespace {

void run_threads(history& /*record*/, std::span<recorder* const> recorders, const thread_body& body) {
  // Without futexes, libstdc++ 12's std::latch can miss its wake-up.
  std::atomic<std::size_t> missing{recorders.size()};
  std::promise<void> all_here;
  const std::shared_future<void> start = all_here.get_future();
  std::vector<std::thread> threads;
  threads.reserve(recorders.size());
  for (recorder* own : recorders) {
    threads.emplace_back([&, own] {
      if (--missing == 0) {
        all_here.set_value();
      }
      start.wait();
      const preemption now_and_then(own->random.next());
      body(*own);
    });
  }
  std::ranges::for_each(threads, &std::thread::join);
}

}  // namespace
}  // namespace stress

int main(int argc, char** argv) {
  using namespace stress;
#ifdef __GLIBC__
  // Keeps the logs' pages from one round to the next.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
#endif
  u64 threads = 64;
  u64 calls = 300'000;
  campaign rounds(argc, argv,
                  {{"--threads", &threads, "the most in a round", 2, 64},
                   {"--calls", &calls, "about the most in a round", 4000, 10'000'000}});
  std::cout << check_rounds(rounds, threads, calls, run_threads);
}
