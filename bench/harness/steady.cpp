// The rows that keep the aged map at its size.
#include <algorithm>
#include <atomic>

#include "harness/rows.hpp"

namespace bench {
namespace {

/// Scanning a larger map before and after a row would take longer than the row.
constexpr std::uint32_t largest_recount = 100'000;

}  // namespace

steady_load::steady_load(trial& on, steady_row row) : on_(on), row_(row) {
  on.age();
  // In the mixed row a tenth of the keys takes all the writes, so that every lookup of the others must hit.
  const bool mixed = row.what == operation::mixed;
  const std::uint32_t read_bound = mixed ? on.size - std::max(on.size / 10, on.threads.size()) : on.size;
  const share written{.first = mixed ? read_bound : 0, .last = on.size};
  for (unsigned thread = 0; thread < on.threads.size(); ++thread) {
    states_.push_back({.keys = batch(on.settings.entries),
                       .reads = sampler(row.skew, read_bound, thread),
                       .writes = turnover(on.part(written, thread))});
  }
  if (on.size <= largest_recount) {
    earlier_increments_ = on.check_entries();
  }
}

void steady_load::prepare(thread_state& self) const {
  if (row_.what == operation::churn) {
    self.writes.take(self.keys);
    return;
  }
  self.reads.draw(self.keys, row_.generation);
  if (row_.what == operation::mixed) {
    for (std::size_t end = mixed_group; end <= batch::capacity; end += mixed_group) {
      self.writes.next(self.keys, end - 2);
    }
  } else if (row_.what == operation::blend) {
    self.updates += self.reads.choose_writes(self.keys, row_.write_percent);
  } else if (row_.what == operation::update || row_.what == operation::batch) {
    self.updates += batch::capacity;
  }
  self.keys.finish();
}

double steady_load::slice(double seconds) {
  std::atomic<std::uint64_t> calls = 0;
  const double taken = on_.threads.run([&](unsigned thread, clock::time_point start) {
    thread_state& self = states_[thread];
    std::uint64_t done = 0;
    do {
      prepare(self);
      apply(*on_.map, row_.what, self.keys);
      done += batch::capacity;
    } while (seconds_since(start) < seconds);
    calls += done;
  });
  return static_cast<double>(calls) / taken;
}

figures steady_load::turn(double seconds) {
  slice(seconds);
  return {{"rate", slice(seconds)}};
}

void steady_load::finish() {
  on_.threads.run([&](unsigned thread, auto) {
    thread_state& self = states_[thread];
    while (const std::size_t count = self.writes.undo(self.keys)) {
      apply(*on_.map, operation::churn, self.keys, 0, count);
    }
  });
  if (on_.size > largest_recount) {
    return;
  }
  const std::uint64_t increments = on_.check_entries();
  std::uint64_t updates = 0;
  for (const thread_state& state : states_) {
    updates += state.updates;
  }
  if (updates > 0 && has_counters(on_.settings.entries)) {
    require(increments == earlier_increments_ + updates, "the map lost an update");
  }
}

}  // namespace bench
