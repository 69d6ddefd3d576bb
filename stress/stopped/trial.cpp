#include "trial.hpp"

#include "campaign.hpp"
#include "scheduler.hpp"

namespace stress {
namespace {

/// Each runner's own keys, enough to double the smallest table twice.
constexpr u32 late_keys_each = 100;
constexpr u32 all_keys = early_keys + (runners * late_keys_each);
constexpr unsigned tides = 2;
constexpr std::size_t migrations_a_tide = 2;

u32 late_key(unsigned runner, u32 i) { return early_keys + (i * runners) + runner; }

void require_at_most(long found, long bound, const char* what) {
  if (found > bound) {
    fail(std::to_string(found) + ' ' + what + "; the bound is " + std::to_string(bound));
  }
}

}  // namespace

trial::trial(const blueprint& plan, u64 seed, lock_free_heap& memory)
    : memory_(memory), random_(seed), record_(plan, all_keys, make_subject(plan, memory), memory) {
  scheduler::forget_maps();
  scheduler::choose_limits(random_);
  for (recorder*& each : runners_) {
    each = &add_recorder();
  }
  reseed(seed);
}

void trial::reseed(u64 seed) {
  random_ = dice(seed);
  scheduler::reset(random_.next(), shared().clock);
  for (recorder* each : runners_) {
    each->random = dice(random_.next());
  }
}

void trial::fill(u32 count) {
  for (u32 key = 0; key < count; ++key) {
    runners_[0]->perform(call::insert, key);
  }
}

void trial::carry_on(unsigned stopped, u32 used, u32 hot, findings& found) {
  stopped_ = stopped;
  used_ = used;
  hot_ = hot;
  at_stop_ = measure();
  const std::size_t migrations_before = shared().map->stats().migrations;

  // Whatever comes first meets the stopped threads' unfinished work.
  const u32 first = random_.below(4);
  if (first == 0) {
    on_runners([](recorder& thread, unsigned) {
      thread.perform(any_call(thread.random, call::for_each, call::reclaim), early_keys);
    });
  } else if (first == 1) {
    on_runners([&](recorder& thread, unsigned index) { churn(thread, index); });
  }
  on_runners([&](recorder& thread, unsigned) { touch(thread); });
  on_runners([&](recorder& thread, unsigned index) { churn(thread, index); });
  for (unsigned i = 0; i < tides; ++i) {
    rise_and_fall(found);
  }
  on_runners([&](recorder& thread, unsigned index) {
    if (index == 0 && thread.random.one_in(2)) {
      thread.perform(call::clear, 0);
    }
    thread.perform(any_call(thread.random, call::insert, call::extract), hot);
  });

  const std::size_t migrations = shared().map->stats().migrations - migrations_before;
  if (migrations < tides * migrations_a_tide) {
    fail("only " + std::to_string(migrations) + " migrations finished beside the stopped threads");
  }
  found.migrations += migrations;
  found.stops += stopped;
}

void trial::run_together() {
  const bool alone = random_.one_in(2);  // a write by the others could hide what a resumed thread breaks
  on_runners([&](recorder& thread, unsigned) {
    for (u32 key = 0; key < used_; key += runners) {
      thread.perform(any_call(thread.random, call::find, alone ? call::find_many : call::extract), key);
    }
  });
}

void trial::check(findings& found) {
  fail_if_any(record_.verdict());
  for (const recorder* each : runners_) {
    if (each->refusals != 0) {
      fail("a fixed map with room to spare threw table_full");
    }
  }
  found.calls += record_.calls();
}

void trial::on_runners(const std::function<void(recorder&, unsigned)>& body) {
  for (unsigned i = 0; i < runners; ++i) {
    scheduler::start(i, [&, i] { body(*runners_[i], i); });
  }
  scheduler::run();
}

/// Every single-key call on the hot key, and one on each key that a stopped thread may be carrying.
void trial::touch(recorder& thread) const {
  constexpr u32 kinds = static_cast<u32>(call::extract) + 1;
  const u32 first_kind = thread.random.below(kinds);
  const u32 first_key = thread.random.below(used_);
  for (u32 i = 0; i < std::max(used_, kinds); ++i) {
    if (i < kinds) {
      thread.perform(static_cast<call>((first_kind + i) % kinds), hot_);
    }
    thread.perform(any_call(thread.random, call::find, call::extract), (first_key + i) % used_);
  }
}

/// New keys, which need evictions, without ever raising the size.
void trial::churn(recorder& thread, unsigned index) const {
  for (u32 i = 0; i < 20; ++i) {
    if (const u32 key = thread.random.below(used_); thread.perform(call::erase, key) != 0) {
      thread.perform(call::insert, late_key(index, i));
      thread.perform(call::erase, late_key(index, i));
      thread.perform(call::insert, key);
    }
  }
}

void trial::rise_and_fall(findings& found) {
  const auto outgrow = [&](recorder& thread, std::size_t least) {
    thread.perform(call::reserve, static_cast<u32>(std::max(least, shared().map->stats().capacity + 1)));
  };
  if (!shared().plan.options.growable) {
    on_runners([&](recorder& thread, unsigned index) { index == 0 ? outgrow(thread, all_keys) : void(); });
  }
  on_runners([](recorder& thread, unsigned index) {
    const u32 scan_at = index == 0 ? thread.random.below(late_keys_each) : late_keys_each;
    for (u32 i = 0; i < late_keys_each; ++i) {
      thread.perform(any_call(thread.random, call::insert, call::fetch_add), late_key(index, i));
      if (i == scan_at) {
        thread.perform(call::for_each, 0);
      }
    }
  });
  on_runners([&](recorder& thread, unsigned index) {
    if (index == 0) {
      outgrow(thread, 0);
    } else if (index == 1) {
      thread.perform(call::erase_if, 0);
    }
    for (u32 i = 0; i < late_keys_each; ++i) {
      thread.perform(call::update, late_key(index, i));
      thread.perform(call::erase, late_key(index, i));
    }
  });
  check_memory(found);
  if (shared().plan.unordered) {  // it cannot shrink, so its other migration is growth too
    on_runners([&](recorder& thread, unsigned index) { index == 0 ? outgrow(thread, 0) : touch(thread); });
    return;
  }
  on_runners(
      [](recorder& thread, unsigned index) { thread.perform(index == 0 ? call::reclaim : call::shrink_to_fit, 0); });
}

trial::garbage trial::measure() {
  const blueprint& plan = shared().plan;
  const bool has_values = plan.counts_values();
  return {has_values ? live_values() - static_cast<long>(shared().map->size()) : 0, memory_.tables()};
}

// The bounds are derived in docs/verification.md. None depends on how much the runners have done.
void trial::check_memory(findings& found) {
  constexpr long guarded = 2;
  constexpr long in_one_call = 6;  // an unpublished node, arguments and copies; and size() may be off by one
  const long held = at_stop_.values + (stopped_ * (guarded + in_one_call));
  const long batch = scheduler::most_in_a_bag();
  require_at_most(measure().values, held + ((runners + stopped_) * (batch + (2 * runners * guarded))),
                  "values await reclamation");

  shared().map->reclaim();
  const garbage left = measure();
  require_at_most(left.values, held, "erased values survive reclaim()");
  require_at_most(left.tables - 1, at_stop_.tables + (3 * stopped_), "old tables survive reclaim()");
  found.most_values = std::max(found.most_values, left.values);
  found.most_tables = std::max(found.most_tables, left.tables - 1);
}

}  // namespace stress
