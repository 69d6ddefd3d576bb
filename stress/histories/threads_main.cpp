// Histories of real threads on the library as it ships.

#include <malloc.h>

#include <latch>
#include <thread>

#include "campaign.hpp"
#include "interrupter.hpp"
#include "workload.hpp"

namespace stress {
namespace {

/// A thread's share of a round is shorter than a time slice, so with few cores it would never lose
/// the processor inside a call.
constexpr u32 most_microseconds_between_yields = 500;

bool yield_processor() {
  std::this_thread::yield();
  return true;
}

void run_round(const workload& work, u64 seed, coverage& totals) {
  heap memory;
  history record(work.plan, work.keys, make_subject(work.plan, memory), memory);
  driver calls(work, record.shared);
  dice seeds(~seed);
  std::latch start(work.threads);
  std::vector<std::thread> threads;
  threads.reserve(work.threads);
  for (u32 i = 0; i < work.threads; ++i) {
    threads.emplace_back([&, own = &record.add_recorder(seeds.next())] {
      start.arrive_and_wait();
      const interrupter preemption(own->random.next(), most_microseconds_between_yields, yield_processor);
      calls.run(*own);
    });
  }
  for (std::thread& each : threads) {
    each.join();
  }
  fail_if_any(record.verdict());
  totals.add(record);
}

}  // namespace
}  // namespace stress

int main(int argc, char** argv) {
  using namespace stress;
  // Keeps the logs' pages from one round to the next.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
  u64 threads = 64;
  u64 calls = 300'000;
  campaign rounds(argc, argv,
                  {{"--threads", &threads, 2, 64, "the most in a round"},
                   {"--calls", &calls, 4000, 10'000'000, "about the most in a round"}});
  coverage totals;
  while (rounds.next_round()) {
    const workload work(rounds.seed(), static_cast<u32>(threads), static_cast<u32>(calls));
    rounds.announce(work.description());
    run_round(work, rounds.seed(), totals);
  }
  totals.print();
}
