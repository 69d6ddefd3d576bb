// Operations a second: filling a map, and steady workloads on a full one.
#include <algorithm>
#include <atomic>
#include <functional>
#include <vector>

#include "harness/team.hpp"
#include "harness/trial.hpp"

namespace bench {
namespace {

/// Recounting a larger map would take longer than the workloads.
constexpr std::uint32_t largest_recount = 100'000;

struct alignas(128) worker {
  batch keys;
  sampler reads;
  turnover writes;
};

/// Lookups draw from the positions below `read_bound`; the threads divide `written` between them.
std::vector<worker> make_workers(trial& on, setup how, std::uint32_t read_bound, share written) {
  ensure_filled(on, how.threads);
  std::vector<worker> workers;
  workers.reserve(how.threads);
  for (unsigned thread = 0; thread < how.threads; ++thread) {
    workers.push_back({.keys = batch(on.settings.entries),
                       .reads = sampler(how.skew, read_bound, thread),
                       .writes = turnover(written.part(thread, how.threads))});
  }
  return workers;
}

/// Warms up, then has every worker run the batches that `prepare` makes until the time is over.
outcome run_steady(trial& on, std::vector<worker>& workers, operation what,
                   const std::function<void(worker&)>& prepare) {
  outcome result;
  for (const double duration : {on.seconds / 4, on.seconds}) {
    std::atomic<std::uint64_t> operations = 0;
    result.seconds = run_team(static_cast<unsigned>(workers.size()), [&](unsigned thread, auto start) {
      worker& self = workers[thread];
      std::uint64_t done = 0;
      do {
        prepare(self);
        self.keys.finish();
        on.apply(what, self.keys, 0, batch::capacity);
        done += batch::capacity;
      } while (seconds_since(start) < duration);
      operations += done;
    });
    result.figures["rate"] = static_cast<double>(operations) / result.seconds;
    on.increments += what == operation::update ? operations.load() : 0;
  }
  return result;
}

outcome run_drawn(trial& on, setup how, operation what, std::uint32_t generation = 0) {
  std::vector<worker> workers = make_workers(on, how, on.size, on.positions());
  return run_steady(on, workers, what, [=](worker& self) { self.reads.draw(self.keys, generation); });
}

void undo_writes(const trial& on, std::vector<worker>& workers) {
  run_team(static_cast<unsigned>(workers.size()),
           [&](unsigned thread, auto) { on.undo(workers[thread].writes, workers[thread].keys); });
}

/// Builds the map anew. Returns the seconds for construction and inserts, without destruction.
double refill(trial& on, unsigned threads) {
  on.map.reset();
  const clock::time_point start = clock::now();
  on.map = on.make(on.settings);
  const double construction = seconds_since(start);
  return construction + insert_range(on, on.positions(), threads);
}

}  // namespace

double insert_range(const trial& on, share positions, unsigned threads) {
  const unsigned writers = on.map->synchronised() ? threads : 1;
  return run_team(writers, [&](unsigned thread, auto) {
    const share mine = positions.part(thread, writers);
    batch keys(on.settings.entries);
    for (std::uint32_t first = mine.first; first < mine.last; first += batch::capacity) {
      on.apply(operation::insert, keys, 0, keys.take(first, mine.last));
    }
  });
}

void ensure_filled(trial& on, unsigned threads) {
  if (!on.map) {
    refill(on, std::min(threads, 2U));
  }
}

std::uint64_t count_increments(const trial& on) {
  batch keys(on.settings.entries);
  std::uint64_t total = 0;
  for (std::uint32_t first = 0; first < on.size; first += batch::capacity) {
    total += on.map->apply(operation::count_increments, keys, 0, keys.take(first, on.size));
  }
  return total;
}

outcome measure_insert(trial& on, setup how) {
  const bool fresh_process = !on.map;
  const double before = resident_bytes();
  outcome result{.seconds = refill(on, how.threads), .figures = {}};
  if (fresh_process) {
    const double bytes = resident_bytes() - before;
    result.figures["bytes"] = bytes / on.size;
    result.figures["huge_share"] = std::min(1.0, huge_page_bytes() / std::max(1.0, bytes));
  }
  double fills = 1;
  for (; result.seconds < on.seconds; ++fills) {
    result.seconds += refill(on, how.threads);
  }
  result.figures["rate"] = fills * on.size / result.seconds;
  return result;
}

outcome measure_hit(trial& on, setup how) { return run_drawn(on, how, operation::find); }

outcome measure_miss(trial& on, setup how) { return run_drawn(on, how, operation::find, absent); }

outcome measure_find_many(trial& on, setup how) { return run_drawn(on, how, operation::find_many); }

outcome measure_scan(trial& on, setup how) {
  ensure_filled(on, how.threads);
  outcome result;
  double scans = 0;
  // One thread, since libcuckoo's scan locks the whole table.
  result.seconds = run_team(1, [&](unsigned, auto start) {
    do {
      const tally seen = on.map->scan();
      if (seen.entries != on.size || seen.positions != std::uint64_t{on.size} * (on.size - 1) / 2) {
        throw std::runtime_error("the scan did not see each entry once");
      }
      ++scans;
    } while (seconds_since(start) < on.seconds);
  });
  result.figures["rate"] = scans * on.size / result.seconds;
  return result;
}

outcome measure_update(trial& on, setup how) {
  ensure_filled(on, how.threads);
  const bool recount = has_counters(on.settings.entries) && on.size <= largest_recount;
  on.increments = recount ? count_increments(on) : 0;
  outcome result = run_drawn(on, how, operation::update);
  if (recount && count_increments(on) != on.increments) {
    throw std::runtime_error("the map lost an increment");
  }
  return result;
}

outcome measure_mixed(trial& on, setup how) {
  // A tenth of the keys takes the tenth of the calls that write, so every lookup must hit.
  const std::uint32_t permanent = on.size - on.size / 10;
  std::vector<worker> workers = make_workers(on, how, permanent, {.first = permanent, .last = on.size});
  outcome result = run_steady(on, workers, operation::mixed, [](worker& self) {
    self.reads.draw(self.keys);
    for (std::size_t end = mixed_group; end <= batch::capacity; end += mixed_group) {
      self.writes.next(self.keys, end - 2, self.keys, end - 1);
    }
  });
  undo_writes(on, workers);
  return result;
}

outcome measure_churn(trial& on, setup how) {
  std::vector<worker> workers = make_workers(on, how, on.size, on.positions());
  outcome result = run_steady(on, workers, operation::churn, [](worker& self) {
    for (std::size_t i = 0; i < batch::capacity; i += 2) {
      self.writes.next(self.keys, i, self.keys, i + 1);
    }
  });
  undo_writes(on, workers);
  return result;
}

}  // namespace bench
