// Histories of threads that are switched at random atomic steps.

#include <bubble/detail/platform/native.hpp>
#include <iomanip>
#include <iostream>

#include "campaign.hpp"
#include "event_names.hpp"
#include "scheduler.hpp"
#include "workload.hpp"

namespace stress {
namespace {

using scheduler::event;

void run_round(const workload& work, u64 seed, coverage& totals) {
  heap memory;
  history record(work.plan, work.keys, make_subject(work.plan, memory), memory);
  driver calls(work, record.shared);
  dice seeds(~seed);
  scheduler::reset(seeds.next(), record.shared.clock);
  for (u32 i = 0; i < work.threads; ++i) {
    scheduler::start(i, [&calls, own = &record.add_recorder(seeds.next())] { calls.run(*own); });
  }
  scheduler::run();
  fail_if_any(record.verdict());
  totals.add(record);
}

bool is_within_reach(event what) {
  // Without a wide load no call takes a fast path: the first cannot happen, and the second hardly does.
  if (what == event::missed_at_home || what == event::bag_overdue) {
    return bubble::detail::native::wide_access.load(std::memory_order_relaxed);
  }
  // Two threads seldom run out of nodes within a few steps, and evictions seldom spoil a dozen passes of one scan.
  // Relacy has scenarios for both.
  return !scheduler::is_process_wide(what) && what != event::chain_parked && what != event::scan_closed_table;
}

void print_branches(u64 least) {
  const auto& names = event_names;
  std::string rare;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const u64 count = scheduler::count(static_cast<event>(i));
    std::cout << std::setw(24) << names[i] << std::setw(11) << count << (i % 3 == 2 ? "\n" : "");
    if (count < least && is_within_reach(static_cast<event>(i))) {
      rare.append(" ").append(names[i]);
    }
  }
  std::cout << '\n';
  if (!rare.empty()) {
    fail("branches taken fewer than " + std::to_string(least) + " times:" + rare);
  }
}

}  // namespace
}  // namespace stress

int main(int argc, char** argv) {
  using namespace stress;
  u64 threads = 64;
  u64 calls = 32'000;
  u64 least = 0;
  campaign rounds(argc, argv,
                  {{"--threads", &threads, 2, 64, "the most in a round"},
                   {"--calls", &calls, 4000, 10'000'000, "about the most in a round"},
                   {"--reach", &least, 0, 1'000'000, "fail unless each branch is taken this often"}});
  scheduler::create_threads(static_cast<unsigned>(threads));
  coverage totals;
  while (rounds.next_round()) {
    const workload work(rounds.seed(), static_cast<u32>(threads), static_cast<u32>(calls));
    rounds.announce(work.description());
    run_round(work, rounds.seed(), totals);
  }
  print_branches(least);
  totals.print();
}
