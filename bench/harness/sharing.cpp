// What limits scaling, counted call by call: locked instructions, and writes to cache lines that other threads write.
// These can be counted on few cores. All threads first update, erase and insert together. Then they take turns at
// single calls, which run one instruction at a time under the x86 trap flag.
//
//   locked    `lock` prefixes, `xchg` with memory, and `mfence`
//   lines     the cache lines written, except the stack and those that one thread alone writes round after round
//   hottest   the fraction of calls that write the most written line with several writers
//
// Stepped calls never race, so no retries are counted. A write that frees a bag's surplus frees up to 256 nodes, so a
// few of those raise a sample's mean. The map's clock stands still, so that no thread looks idle for want of a core.
#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <map>
#include <mutex>
#include <set>

#include "harness/rows.hpp"
#include "harness/stepper.hpp"
#include "harness/stopped_clock.hpp"

namespace bench {
namespace {

/// Fewer writes than this to one line can be chance.
constexpr unsigned often = 4;

/// Steps through code whose counts are known, since a stepper that saw nothing would flatter a map.
void check_stepper() {
  struct alignas(64) line {
    std::atomic<std::uint64_t> word;
  };
  static std::array<line, 4> lines;
  const steps seen = step_through([] {
    lines[0].word.fetch_add(1);
    lines[0].word.exchange(lines[3].word.load());
    lines[1].word.store(1, std::memory_order_relaxed);
    lines[2].word.store(1, std::memory_order_relaxed);
  });
  require(seen.locked == 2 && seen.lines.size() == 3, "single-stepping miscounts on this machine");
}

/// Steps one call of each thread in turn, and keeps what the calls wrote.
class recorder {
 public:
  recorder(unsigned threads, unsigned rounds) : turn_passed_(threads), rounds_(rounds) {}

  /// Waits for the thread's turn, and steps the call on one key.
  void step(unsigned thread, const char* kind, subject& map, operation what, const batch& keys, std::size_t index) {
    std::unique_lock lock(mutex_);
    turn_passed_[thread].wait(lock, [&] { return turn_ == thread; });
    std::uint64_t right = 0;
    const steps seen = step_through([&] { right = map.apply(what, keys, index, index + 1); });
    require(right == 1, "the map gave a wrong result");
    profile& sum = kinds_[kind];
    const std::size_t round = static_cast<std::size_t>(sum.calls++) / turn_passed_.size();
    sum.locked += static_cast<double>(seen.locked);
    for (const std::uint64_t line : seen.lines) {
      ++sum.writes[line];
      lines_[line].rounds.insert(round);
      lines_[line].writers.insert(thread);
    }
    turn_ = (thread + 1) % turn_passed_.size();
    turn_passed_[turn_].notify_one();
  }

  [[nodiscard]] figures report() const {
    figures result;
    for (const auto& [kind, sum] : kinds_) {
      double shared = 0;
      unsigned hottest = 0;
      for (const auto& [line, writes] : sum.writes) {
        const line_use& use = lines_.at(line);
        const bool several_writers = use.writers.size() > 1;
        // A line that one thread writes round after round, and no other at all, is that thread's own.
        shared += several_writers || use.rounds.size() < std::min(often, rounds_) ? writes : 0;
        hottest = std::max(hottest, several_writers && writes >= often ? writes : 0);
      }
      result[kind + "_locked"] = sum.locked / sum.calls;
      result[kind + "_lines"] = shared / sum.calls;
      result[kind + "_hottest"] = hottest / sum.calls;
    }
    return result;
  }

 private:
  struct profile {
    double calls = 0;
    double locked = 0;
    std::map<std::uint64_t, unsigned> writes;  ///< for each line, the calls that wrote it
  };
  struct line_use {
    std::set<std::size_t> rounds;
    std::set<unsigned> writers;
  };

  std::mutex mutex_;
  std::vector<std::condition_variable> turn_passed_;
  unsigned rounds_;
  std::size_t turn_ = 0;
  std::map<std::string, profile> kinds_;
  std::map<std::uint64_t, line_use> lines_;
};

}  // namespace

figures measure_sharing(trial& on, double seconds) {
  const unsigned threads = on.threads.size();
  require(threads > 1 && !on.map, "sharing needs at least 2 threads, and a fresh process");
  check_stepper();
  on.age();
  // A step can take 30 us in a virtual machine, so the sample is small: 64 calls of each kind at the default slice.
  const unsigned rounds = std::max(2U, static_cast<unsigned>(seconds * 3200) / threads);
  // Updates keep to the lower half of the keys, so that none meets a key that is erased.
  const share replaced{.first = on.size / 2, .last = on.size};
  recorder calls(threads, rounds);
  // A thread that is stepped, or waits for a core, would otherwise look idle to a map that goes by the clock.
  const stopped_clock no_time_passes;
  const auto warm = std::chrono::system_clock::now() + std::chrono::duration<double>(seconds * 15);
  on.threads.run([&](unsigned thread, clock::time_point /*start*/) {
    batch keys(on.settings.entries);
    sampler reads(distribution::uniform, replaced.first, thread);
    turnover writes(on.part(replaced, thread));
    // A map adapts its counters and its batches of retired nodes only under real contention.
    do {
      reads.draw(keys);
      keys.finish();
      apply(*on.map, operation::update, keys);
      writes.take(keys);
      apply(*on.map, operation::churn, keys);
    } while (std::chrono::system_clock::now() < warm);
    on.threads.meet([] {});

    for (unsigned round = 0; round < rounds; ++round) {
      reads.draw(keys);
      writes.take(keys, 2);
      keys.finish();
      calls.step(thread, "update", *on.map, operation::update, keys, 2);
      calls.step(thread, "erase", *on.map, operation::erase, keys, 0);
      calls.step(thread, "insert", *on.map, operation::insert, keys, 1);
    }
  });
  on.aged = false;  // the keys are not put back, so no other row can follow
  return calls.report();
}

}  // namespace bench
