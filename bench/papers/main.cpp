// Makes one measurement and prints its counts. The scripts beside this file say which to make.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <string_view>
#include <thread>

#include "harness/team.hpp"
#include "subject.hpp"

namespace papers {
namespace {

constexpr const char* usage = R"(usage: bubble_papers MEASUREMENT slots=N [seed=N] [stride=N] [NAME=VALUE...]

  fill      loads=A,B,...  fill to each load in turn, and print a row for each
            replace=N      at each load, also erase a random key and insert a new one N times
            patience=N     stop when an insert takes more probes than this
            max_stash=N    stop when the stash holds more keys than this
  parallel  keys=N threads=N
  stash     keys=N trials=N

  table=single_slot|cache_line|tombstones  with fields of bubble::options, such as policy=random_walk d=3
  table=filter gamma=X
  table=model d=N max_walk=N [sub_tables=1] [free_first=1]
)";

/// What every measurement is given.
struct setup {
  explicit setup(settings& given)
      : slots(given.positive("slots")),
        seed(random_word(given.number<u64>("seed").value_or(0), 0)),
        stride(given.number<u64>("stride").value_or(0)),
        maker(describe_subject(given, slots)) {}

  [[nodiscard]] std::unique_ptr<subject> table(u64 trial = 0) const { return maker(random_word(~seed, trial)); }
  [[nodiscard]] u64 key(u64 index) const { return stride != 0 ? index * stride : random_word(seed, index); }

  std::size_t slots;
  u64 seed;
  u64 stride;  ///< keys are its multiples in turn, or random if it is 0
  subject_maker maker;
};

struct cost {
  u64 inserts = 0;
  u64 probes = 0;
  u64 swaps = 0;
};

/// One table, with the keys that it should hold.
class filler {
 public:
  filler(const setup& common, settings& given)
      : common_(common),
        table_(common.table()),
        patience_(given.number<u64>("patience")),
        max_stash_(given.number<u64>("max_stash")) {}

  [[nodiscard]] bool failed() const { return failed_; }
  [[nodiscard]] bubble::table_stats stats() const { return table_->stats(); }

  cost fill_to(double load) {
    require(load > 0 && load <= 1, "each load must be above 0 and at most 1");
    cost spent;
    while (!failed_ && keys_.size() < static_cast<std::size_t>(load * static_cast<double>(common_.slots))) {
      insert(spent);
    }
    return spent;
  }

  cost replace(u64 times) {
    cost spent;
    while (!failed_ && !keys_.empty() && spent.inserts < times) {
      std::swap(keys_[random_below(keys_.size(), common_.seed + 1, made_)], keys_.back());
      table_->erase(keys_.back());
      keys_.pop_back();
      insert(spent);
    }
    return spent;
  }

  void verify() const {
    require(stats().size == keys_.size(), "the size is wrong");
    require(std::ranges::all_of(keys_, [&](u64 key) { return table_->contains(key); }), "a key was lost");
  }

 private:
  void insert(cost& spent) {
    const u64 probes_before = counts[event::probe];
    const u64 swaps_before = counts[event::swap];
    const u64 stash_before = counts.stash();
    const u64 key = common_.key(made_++);
    try {
      table_->insert(key);
      keys_.push_back(key);
    } catch (const bubble::table_full&) {
      failed_ = true;
    }
    const u64 probes = counts[event::probe] - probes_before;
    ++spent.inserts;
    spent.probes += probes;
    spent.swaps += counts[event::swap] - swaps_before;
    failed_ = failed_ || (patience_ && probes > *patience_) ||
              (max_stash_ && counts.stash() > stash_before && stats().stash > *max_stash_);
  }

  const setup& common_;
  std::unique_ptr<subject> table_;
  std::optional<u64> patience_;
  std::optional<u64> max_stash_;
  std::vector<u64> keys_;
  u64 made_ = 0;
  bool failed_ = false;
};

void fill(const setup& common, settings& given) {
  filler table(common, given);
  const std::vector<double> loads = given.list("loads");
  const u64 replacements = given.number<u64>("replace").value_or(0);
  given.require_all_taken();
  for (const double load : loads) {
    const cost filling = table.fill_to(load);
    const cost churning = table.replace(replacements);
    const bubble::table_stats now = table.stats();
    print_row({{"load", static_cast<double>(now.size) / static_cast<double>(common.slots)},
               {"inserts", filling.inserts},
               {"probes", filling.probes},
               {"swaps", filling.swaps},
               {"churn_inserts", churning.inserts},
               {"churn_probes", churning.probes},
               {"churn_swaps", churning.swaps},
               {"d_max", now.d_max},
               {"hit_probes", now.mean_hit_probes},
               {"stash", now.stash},
               {"rebuilds", now.migrations},
               {"failed", table.failed()}});
    if (table.failed()) {
      break;
    }
  }
  table.verify();
}

/// With few cores, walks overlap only if threads stop in the middle of them. So each naps now and then.
struct naps {
  static inline u64 swaps_apart = 1;
  static inline std::atomic<unsigned> sleeping = 0;
  static inline thread_local unsigned most_seen = 0;

  static void take() {
    if (counts[event::swap] % swaps_apart == 0) {
      most_seen = std::max(most_seen, ++sleeping);
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      --sleeping;
    }
  }
};

void parallel(const setup& common, settings& given) {
  const u64 keys = given.positive("keys");
  const unsigned threads = given.positive("threads");
  require(threads <= 1024, "threads must be at most 1024");
  given.require_all_taken();
  const std::unique_ptr<subject> table = common.table();
  require(threads == 1 || table->concurrent(), "this table is for one thread");

  std::vector<event_counts> each(threads);
  std::vector<unsigned> overlap(threads);
  std::atomic<u64> refused = 0;
  naps::swaps_apart = std::max<u64>(keys / threads / 16, 1);
  static auto* const team = new bench::team(threads);  // a process runs one experiment
  team->run([&](unsigned thread, auto /*start*/) {
    after_swap = naps::take;
    for (u64 index = thread; index < keys; index += threads) {
      try {
        table->insert(common.key(index));
      } catch (const bubble::table_full&) {
        ++refused;
      }
    }
    each[thread] = counts;
    overlap[thread] = naps::most_seen;
  });

  const auto total = [&](event what) {
    u64 sum = 0;
    for (event_counts& part : each) {
      sum += part[what];
    }
    return sum;
  };
  const bubble::table_stats now = table->stats();
  u64 found = 0;
  for (u64 index = 0; index < keys; ++index) {
    found += table->contains(common.key(index)) ? 1U : 0U;
  }
  require(found + refused == keys && now.size == found, "a key was lost");
  print_row({{"keys", found},
             {"refused", refused.load()},
             {"swaps", total(event::swap)},
             {"hand_busy", total(event::hand_busy)},
             {"overlap", std::ranges::max(overlap)},
             {"stash", now.stash},
             {"rebuilds", now.migrations}});
}

/// Counts trials by the most keys that their stash ever held, and by those left in it at the end.
void stash(const setup& common, settings& given) {
  const u64 keys = given.positive("keys");
  const u64 trials = given.positive("trials");
  given.require_all_taken();
  struct tally {
    u64 at_most = 0;
    u64 at_end = 0;
    u64 refused = 0;  ///< those of `at_most` that ended in table_full
  };
  std::map<u64, tally> by_size;
  for (u64 trial = 0; trial < trials; ++trial) {
    counts = {};
    const std::unique_ptr<subject> table = common.table(trial);
    const u64 first = trial * keys;
    u64 next = first;
    try {
      for (; next < first + keys; ++next) {
        table->insert(common.key(next));
      }
    } catch (const bubble::table_full&) {
      ++by_size[counts.deepest_stash].refused;
    }
    const bool stashed = counts.deepest_stash != 0;
    ++by_size[counts.deepest_stash].at_most;
    ++by_size[stashed ? table->stats().stash : 0].at_end;
    for (u64 index = first; stashed && index < next; ++index) {
      require(table->contains(common.key(index)), "a key was lost");
    }
  }
  for (const auto& [size, seen] : by_size) {
    print_row({{"stash", size}, {"at_most", seen.at_most}, {"at_end", seen.at_end}, {"refused", seen.refused}});
  }
}

}  // namespace
}  // namespace papers

int main(int argc, char** argv) {
  using namespace papers;
  const std::string_view name = argc > 1 ? argv[1] : "";
  const auto measure = name == "fill" ? fill : name == "parallel" ? parallel : name == "stash" ? stash : nullptr;
  if (measure == nullptr) {
    std::fputs(usage, stderr);
    return 2;
  }
  try {
    settings given({argv + 2, argv + argc});
    measure(setup(given), given);
  } catch (const std::exception& problem) {
    std::fprintf(stderr, "bubble_papers: %s\n", problem.what());
    return 1;
  }
}
