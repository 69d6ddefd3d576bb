// Histories of threads that are switched at random atomic steps.

#include <algorithm>
#include <bubble/detail/platform/native.hpp>
#include <iomanip>
#include <iostream>

#include "event_names.hpp"
#include "scheduler.hpp"
#include "workload.hpp"

namespace stress {
namespace {

using scheduler::event;

void run_threads(history& record, std::span<recorder* const> recorders, const thread_body& body) {
  scheduler::choose_limits(recorders[0]->random);
  scheduler::reset(recorders[0]->random.next(), record.shared.clock);
  for (unsigned i = 0; i < recorders.size(); ++i) {
    scheduler::start(i, [&body, own = recorders[i]] { body(*own); });
  }
  scheduler::run();
}

bool is_within_reach(event what) {
  // Relacy has scenarios for these. Here no allocation fails, no thread exits, and the pool seldom needs the kernel;
  // evictions seldom spoil a dozen passes of one scan.
  constexpr std::array beyond{event::bag_borrowed,    event::orphan_tidied, event::region_mapped,
                              event::region_unmapped, event::pages_lost,    event::scan_closed_table};
  return std::ranges::count(beyond, what) == 0;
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
                  {{"--threads", &threads, "the most in a round", 2, 64},
                   {"--calls", &calls, "about the most in a round", 4000, 10'000'000},
                   {"--reach", &least, "fail unless each branch is taken this often", 0, 1'000'000}});
  scheduler::create_threads(static_cast<unsigned>(threads));
  const std::string totals = check_rounds(rounds, threads, calls, run_threads);
  print_branches(least);
  std::cout << totals;
}
