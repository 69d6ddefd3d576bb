// What limits scaling, counted call by call on two threads: locked instructions, and writes to
// cache lines that other threads write too.
#include <algorithm>
#include <array>
#include <atomic>
#include <barrier>
#include <map>
#include <mutex>

#include "harness/stepper.hpp"
#include "harness/team.hpp"
#include "harness/trial.hpp"

namespace bench {
namespace {

constexpr unsigned threads = 2;

/// The sum over one thread's calls of one kind.
struct profile {
  double calls = 0;
  double instructions = 0;
  double locked = 0;
  std::map<std::uint64_t, double> writes;  ///< for each line, the calls that wrote it
};

using profiles = std::map<std::string, profile>;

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
  if (seen.locked != 2 || seen.lines.size() != 3) {
    throw std::runtime_error("single-stepping miscounts on this machine");
  }
}

void step_calls(const trial& on, operation what, const batch& keys, std::size_t calls, profile& sum) {
  const auto step = [&](std::size_t first, std::size_t last) {
    std::uint64_t right = 0;
    steps seen = step_through([&] { right = on.map->apply(what, keys, first, last); });
    if (right != last - first) {
      throw std::runtime_error("the map gave a wrong result");
    }
    return seen;
  };
  const std::uint64_t overhead = step(0, 0).instructions;
  for (std::size_t i = 0; i < calls; ++i) {
    const steps seen = step(i, i + 1);
    ++sum.calls;
    sum.instructions += static_cast<double>(seen.instructions - overhead);
    sum.locked += static_cast<double>(seen.locked);
    for (const std::uint64_t line : seen.lines) {
      ++sum.writes[line];
    }
  }
}

profiles step_thread(const trial& on, unsigned thread) {
  // A step can take 15 us in a virtual machine, so the sample is small.
  const auto calls = std::clamp<std::size_t>(static_cast<std::size_t>(on.seconds * 2000), 4, batch::capacity);
  batch keys(on.settings.entries);
  batch fresh(on.settings.entries);
  turnover writes(on.positions().part(thread, threads));
  const auto take_replacements = [&] {
    for (std::size_t i = 0; i < batch::capacity; ++i) {
      writes.next(keys, i, fresh, i);
    }
    keys.finish();
    fresh.finish();
  };
  profiles seen;
  take_replacements();  // unstepped, since a thread's first calls set it up
  on.apply(operation::erase, keys, 0, batch::capacity);
  on.apply(operation::insert, fresh, 0, batch::capacity);

  take_replacements();
  step_calls(on, operation::erase, keys, calls, seen["erase"]);
  step_calls(on, operation::insert, fresh, calls, seen["insert"]);
  on.apply(operation::erase, keys, calls, batch::capacity);
  on.apply(operation::insert, fresh, calls, batch::capacity);
  on.undo(writes, keys);

  const auto step_drawn = [&](const char* name, operation what, distribution skew, std::uint32_t generation = 0) {
    sampler(skew, on.size, thread).draw(keys, generation);
    keys.finish();
    step_calls(on, what, keys, calls, seen[name]);
  };
  step_drawn("hit", operation::find, distribution::uniform);
  step_drawn("zipf_hit", operation::find, distribution::zipf);
  step_drawn("miss", operation::find, distribution::uniform, absent);
  step_drawn("fetch_add", operation::update, distribution::uniform);
  return seen;
}

void report(const std::string& call, const profile& one, const profile& other, outcome& result) {
  constexpr double often = 4;  // fewer writes to one line can be chance
  double shared = 0;
  double hottest = 0;
  for (const auto& [mine, theirs] : {std::pair{&one, &other}, std::pair{&other, &one}}) {
    for (const auto& [line, count] : mine->writes) {
      const auto found = theirs->writes.find(line);
      if (found == theirs->writes.end()) {
        // A line that one thread writes often and the other never is that thread's own.
        shared += count >= often ? 0 : count;
      } else {
        shared += count;
        hottest = std::max(hottest, count + found->second >= often ? count + found->second : 0);
      }
    }
  }
  const double calls = one.calls + other.calls;
  result.figures[call + "_instructions"] = (one.instructions + other.instructions) / calls;
  result.figures[call + "_locked"] = (one.locked + other.locked) / calls;
  result.figures[call + "_lines"] = shared / calls;
  result.figures[call + "_hottest"] = hottest / calls;
  result.figures["calls"] = calls;
}

/// The time for a written line to pass to another core, from two threads that take turns.
double handover_seconds(double duration) {
  struct alignas(128) {
    std::atomic<std::uint64_t> turn = 0;
    std::atomic<bool> over = false;
  } ball;
  const double seconds = run_team(threads, [&](unsigned thread, clock::time_point start) {
    for (std::uint64_t spins = 1; !ball.over.load(std::memory_order_relaxed); ++spins) {
      if (ball.turn.load(std::memory_order_relaxed) % threads == thread) {
        ball.turn.fetch_add(1);
      }
      if (spins % 65536 == 0 && seconds_since(start) > duration) {
        ball.over = true;
      }
    }
  });
  return seconds / static_cast<double>(ball.turn);
}

}  // namespace

outcome measure_sharing(trial& on, setup how) {
  if (how.threads != threads || on.size < 10'000) {
    throw std::invalid_argument("sharing takes 2 threads and at least 10000 keys");
  }
  ensure_filled(on, threads);
  std::array<profiles, threads> seen;
  std::mutex turn;
  std::barrier both_done(threads);  // a thread that left would pass its own lines on to the other
  outcome result;
  result.seconds = run_team(threads, [&](unsigned thread, auto) {
    try {
      const std::scoped_lock lock(turn);
      check_stepper();
      seen[thread] = step_thread(on, thread);
    } catch (...) {
      both_done.arrive_and_drop();
      throw;
    }
    both_done.arrive_and_wait();
  });
  for (const auto& [call, sum] : seen[0]) {
    report(call, sum, seen[1][call], result);
  }
  result.figures["handover_seconds"] = handover_seconds(on.seconds);
  return result;
}

}  // namespace bench
