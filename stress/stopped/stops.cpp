#include "stops.hpp"

#include <semaphore.h>

#include <thread>

#include "campaign.hpp"
#include "interrupter.hpp"
#include "workload.hpp"

namespace stress {
namespace {

using scheduler::event;

u32 key_limit(const blueprint& plan) { return plan.options.growable ? early_keys : most_in_fixed_map; }

/// The key of the target's n-th call. Inserts bring new keys; the rest find theirs.
u32 key_of_call(const protocol& target, u32 n) {
  if (target.what == call::reserve) {
    return early_keys - 1;
  }
  return target.what == call::insert ? target.fill + n : n % target.fill;
}

void finish(trial& attempt, setup& round) {
  scheduler::resume();
  attempt.run_together();
  attempt.check(round.found);
}

struct rehearsal {
  u32 earlier_calls;
  u64 steps;
};

/// Finds the call to stop in. The trials repeat it step for step.
std::optional<rehearsal> rehearse(const protocol& target, u64 seed, setup& round) {
  trial attempt(round.plan, seed, round.memory);
  attempt.fill(target.fill);
  recorder& thread = attempt.add_recorder();
  std::optional<rehearsal> result;
  scheduler::start(runners, [&] {
    const u64 signs = target.sign ? scheduler::count(*target.sign) : 0;
    const u32 most_calls = target.what == call::erase ? target.fill : key_limit(round.plan) - target.fill;
    for (u32 n = 0; !result && n < most_calls; ++n) {
      const u64 before = scheduler::steps();
      thread.perform(target.what, key_of_call(target, n));
      if (!target.sign || scheduler::count(*target.sign) != signs) {
        result = {n, scheduler::steps() - before};
      }
    }
  });
  scheduler::run();
  return result;
}

void stop_once(const protocol& target, const rehearsal& known, u64 step, u64 seed, setup& round) {
  trial attempt(round.plan, seed, round.memory);
  attempt.fill(target.fill);
  recorder& thread = attempt.add_recorder();
  const u32 key = key_of_call(target, known.earlier_calls);
  scheduler::start(runners, [&] {
    for (u32 n = 0; n < known.earlier_calls; ++n) {
      thread.perform(target.what, key_of_call(target, n));
    }
    scheduler::stop_after(step);
    thread.perform(target.what, key);
  });
  scheduler::run();
  if (scheduler::stopped_threads() != 1) {
    fail("the call took fewer steps than in its rehearsal");
  }
  const u32 hot = target.what == call::reserve ? 0 : key;
  attempt.reseed(round.random.next());
  attempt.carry_on(1, std::max(target.fill, hot + 1), hot, round.found);
  finish(attempt, round);
}

/// POSIX, because a signal handler uses it.
class semaphore {
 public:
  semaphore() { sem_init(&count_, 0, 0); }
  semaphore(const semaphore&) = delete;
  semaphore& operator=(const semaphore&) = delete;
  ~semaphore() { sem_destroy(&count_); }

  void post() { sem_post(&count_); }
  void wait() {
    while (sem_wait(&count_) != 0) {
    }
  }

 private:
  sem_t count_{};
};

}  // namespace

void stop_at_steps(const protocol& target, setup& round) {
  u64 seed = round.random.next();
  std::optional<rehearsal> known;
  for (int tries = 0; !known; ++tries) {  // a small table does not take every branch with every seed
    if (tries == 200) {
      fail("no call took the branch that this protocol is about");
    }
    // The trial's seed changes too, since it may have chosen batches so long that no rehearsal frees a node.
    seed += static_cast<u64>(tries);
    round.plan.options.seed = round.random.next();
    known = rehearse(target, seed, round);
  }
  const u64 stride = (known->steps + round.most_trials - 1) / round.most_trials;
  const u64 first = round.random.below(known->steps);  // a round may run out of time
  // An unordered map's insert ends by linking its node, in a few steps that a stride could pass over.
  const u64 linking_steps = target.unordered && target.what == call::insert ? 8 : 0;
  for (u64 offset = 0; offset < known->steps; ++offset) {
    const u64 step = (first + offset) % known->steps;
    if (offset % stride != 0 && step + linking_steps < known->steps) {
      continue;
    }
    if (!round.begin_trial("before step " + std::to_string(step) + " of " + std::to_string(known->steps))) {
      return;
    }
    stop_once(target, *known, step, seed, round);
  }
}

void stop_in_runtime(setup& round) {
  constexpr std::array<std::optional<event>, 6> triggers{std::nullopt,      event::migration_finished,
                                                         event::node_freed, event::slab_reused,
                                                         event::slab_freed, event::pages_discarded};
  for (u64 i = 0; i < std::min<u64>(round.most_trials, 1000) && round.begin_trial("trial " + std::to_string(i)); ++i) {
    trial attempt(round.plan, round.random.next(), round.memory);
    recorder& thread = attempt.add_recorder();
    scheduler::start(runners, [&] {
      const auto each_key = [&](call what) {
        for (u32 key = 0; key < early_keys && !scheduler::was_stopped(); ++key) {
          thread.perform(what, key);
        }
      };
      scheduler::stop_after(thread.random.below(1U << thread.random.below(9)), triggers[i % triggers.size()],
                            scope::process);
      for (int tide = 0; !scheduler::was_stopped(); ++tide) {
        if (tide == 2) {  // the branch may be out of reach, as when another thread's cache keeps the slab
          scheduler::stop_after(thread.random.below(1000), std::nullopt, scope::process);
        }
        for (const call what : {call::insert, call::update, call::erase}) {
          each_key(what);
        }
        thread.perform(call::shrink_to_fit, 0);
      }
    });
    scheduler::run();
    attempt.carry_on(1, early_keys, thread.last_key, round.found);
    finish(attempt, round);
  }
}

void stop_in_every_hand(setup& round) {
  const u64 held_before = round.found.all_hands_held;
  const u64 jams_before = scheduler::count(event::jammed);
  constexpr u64 most_trials = 200;
  const auto reached = [&] {
    return round.found.all_hands_held != held_before && scheduler::count(event::jammed) != jams_before;
  };
  for (u64 i = 0; i < std::min(round.most_trials, most_trials) || !reached(); ++i) {
    if (i == most_trials) {
      fail("stopped threads never held every hand, or no insert was ever jammed by them");
    }
    const unsigned hands = round.random.pick({1U, 2U, most_stopped});
    round.plan.options.hands = hands;
    round.plan.options.seed = round.random.next();
    if (!round.begin_trial("trial " + std::to_string(i) + " with " + std::to_string(hands) + " hands")) {
      return;
    }
    trial attempt(round.plan, round.random.next(), round.memory);
    u32 used = 104;
    attempt.fill(used);
    // The hand that a swap has filled stays its thread's for at least this many steps.
    constexpr u32 steps_in_hand = 12;
    for (unsigned victim = 0; victim < hands; ++victim) {
      scheduler::start(runners + victim, [&used, thread = &attempt.add_recorder()] {
        scheduler::stop_after(thread->random.below(steps_in_hand), event::swap);
        while (!scheduler::was_stopped() && used < most_in_fixed_map) {
          thread->perform(call::insert, used++);
        }
      });
      scheduler::run();
    }
    const unsigned stopped = scheduler::stopped_threads();
    const bubble::table_stats now = attempt.shared().map->stats();
    round.found.all_hands_held += stopped == hands && now.tables == 1 && now.migrations == 0 ? 1 : 0;
    attempt.carry_on(stopped, used, used - 1, round.found);
    finish(attempt, round);
  }
}

void stop_by_signal(setup& round) {
  constexpr u32 most_microseconds = 500;
  constexpr std::size_t most_facts = 1U << 15U;
  for (u64 i = 0; i < std::min<u64>(round.most_trials, 1000) && round.begin_trial("trial " + std::to_string(i)); ++i) {
    workload work(round.random.next(), 1, 16'000);
    work.plan = round.plan;
    work.keys = key_limit(round.plan);
    work.entries = round.plan.options.growable ? 160 : 112;
    work.tide = round.plan.options.growable ? 4000 : 0;
    work.chores = {call::for_each, call::iterate, call::erase_if, call::reserve, call::shrink_to_fit, call::reclaim};
    work.chore_period = 400;
    work.largest_reserve = early_keys;

    trial attempt(round.plan, round.random.next(), round.memory);
    attempt.fill(108);
    driver calls(work, attempt.shared());
    recorder& thread = attempt.add_recorder();
    thread.facts.reserve(2 * most_facts);  // growing it would lock this thread's malloc arena
    semaphore stopped;
    semaphore resumed;
    std::thread victim([&] {
      std::atomic<bool> interrupted{false};
      thread.perform(call::find, 0);  // a thread's first call takes a record, perhaps from malloc
      const interrupter timer(thread.random.next(), most_microseconds, [&] {
        stopped.post();
        resumed.wait();
        interrupted = true;
        return false;
      });
      while (!interrupted) {
        if (thread.facts.size() < most_facts) {
          calls.one_call(thread);
        }
      }
    });
    stopped.wait();
    attempt.carry_on(1, work.keys, thread.last_key, round.found);
    resumed.post();
    attempt.run_together();
    victim.join();
    attempt.check(round.found);
  }
}

}  // namespace stress
