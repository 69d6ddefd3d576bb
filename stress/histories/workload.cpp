#include "workload.hpp"

namespace stress {
namespace {

constexpr auto relaxed = std::memory_order_relaxed;

blueprint draw_blueprint(dice& random) {
  using enum bubble::insertion;
  blueprint plan;
  plan.set = random.one_in(6);
  plan.kept = random.pick({storage::in_slots, storage::in_slots, storage::nodes, storage::nodes, storage::colliding});
  plan.single_slot = !plan.set && random.one_in(3);
  plan.plain_values = !plan.single_slot && random.one_in(2);
  plan.pooled = !plan.set && plan.kept != storage::in_slots && random.one_in(2);
  plan.text_keys = random.one_in(2);
  plan.single_slot = plan.single_slot && !plan.pooled;
  plan.plain_values = plan.plain_values && !plan.pooled;
  bubble::options& given = plan.options;
  given.seed = random.next();
  given.policy = random.pick({bubble_up, bubble_up, bubble_up, basic_bubble_up, random_walk, breadth_first});
  if (!random.one_in(4)) {
    given.max_load_factor = random.pick({0.9, 0.97, 0.99, 0.99});
  }
  if (random.one_in(2)) {
    given.max_walk = random.pick({1U, 2U, 4U, 16U});
  }
  if (random.one_in(2)) {
    given.hands = random.pick({1U, 2U, 4U, 8U});
  }
  if (random.one_in(6)) {
    given.d = plan.single_slot ? random.pick({4U, 6U, 16U}) : random.pick({2U, 3U, 4U});
  }
  if (given.policy == bubble_up && random.one_in(4)) {
    given.look_ahead = random.one_in(2);
    given.sinking = random.one_in(2);
    given.alpha = random.one_in(2) ? std::optional(0.5) : std::nullopt;
  }
  return plan;
}

enum class regime { tidal, steady, fixed, brimming };

/// Roughly, so that each configuration gets a like share of the time.
u32 relative_cost(const blueprint& plan, u32 threads) {
  const bool long_walks = plan.options.max_load_factor > 0.98 && !plan.options.max_walk &&
                          plan.options.policy != bubble::insertion::bubble_up;
  return 1 + (plan.kept != storage::in_slots ? 2U : 0U) + (plan.single_slot ? 1U : 0U) + (threads > 8 ? 1U : 0U) +
         (long_walks ? 4U : 0U);
}

}  // namespace

workload::workload(u64 seed, u32 most_threads, u32 calls) {
  dice random(seed);
  plan = draw_blueprint(random);
  threads = std::min(most_threads, random.pick({2U, 2U, 3U, 3U, 4U, 4U, 8U, 16U, 32U, 64U}));
  entries = std::min(calls / 32, random.pick({100U, 115U, 126U, 126U, 126U, 250U, 396U, 396U, 990U, 4000U}));
  keys = entries * random.pick({5U, 6U, 8U}) / 4;
  hot_eighths = random.pick({1U, 4U, 4U, 7U});
  chore_period = keys * random.pick({1U, 4U, 16U});
  largest_reserve = 2 * entries;
  if (!random.one_in(4)) {
    for (const call chore : {call::for_each, call::iterate, call::erase_if, call::clear, call::reserve,
                             call::shrink_to_fit, call::reclaim}) {
      if (random.one_in(chore == call::clear || chore == call::reserve ? 4 : 2)) {
        chores.push_back(chore);
      }
    }
  }

  plan.options.capacity = entries;
  switch (random.pick({regime::tidal, regime::tidal, regime::steady, regime::fixed, regime::brimming})) {
    case regime::tidal:
      plan.options.capacity = 0;
      tide = entries * 64;
      chores.push_back(call::shrink_to_fit);
      if (random.one_in(4)) {  // to a table of many chunks
        chores.push_back(call::reserve);
        largest_reserve = 12'000;
        chore_period = std::max(chore_period, 2000U);
      }
      break;
    case regime::steady:
      break;
    case regime::brimming:
      plan.options.max_load_factor = 0.99;
      plan.kept = plan.kept == storage::colliding ? storage::nodes : plan.kept;
      std::erase_if(chores, [](call c) { return c == call::erase_if || c == call::clear || c == call::reserve; });
      [[fallthrough]];
    case regime::fixed:
      plan.options.growable = false;
      break;
  }
  if (random.one_in(6)) {
    plan = {.kept = plan.kept == storage::colliding ? plan.kept : storage::nodes,
            .pooled = plan.kept == storage::in_slots,
            .locking = true,
            .options = plan.options};
    plan.options.d.reset();  // it may have been for the other layout
  }
  calls_each = calls / relative_cost(plan, threads) / threads;
  if (random.one_in(7)) {
    make_unordered(random, calls);
  }
}

// Threads can race for a key of such a map only until it is first inserted, so each map has a short life. Iterations
// are frequent, since one must begin between a find and the last step of the insert that it found.
void workload::make_unordered(dice& random, u32 calls) {
  constexpr u32 calls_a_key = 4;
  constexpr u32 cost_of_a_key = 24;  // its calls and its visits
  plan = plan.as_unordered();
  plan.kept = random.one_in(3) ? storage::colliding : storage::nodes;
  plan.options.capacity = 0;
  keys = entries = std::min(calls / cost_of_a_key, random.pick({160U, 160U, 600U, 4000U}));
  lives = std::max(calls / cost_of_a_key / std::max(keys, 16 * threads), 1U);  // starting a thread costs too
  calls_each = calls_a_key * keys / threads;
  tide = 0;
  chores = {call::for_each, call::iterate, call::iterate, random.one_in(4) ? call::reserve : call::for_each};
  chore_period = keys / random.pick({2U, 8U});
  largest_reserve = entries;
}

std::string workload::description() const {
  std::string text = describe(plan) + "; " + std::to_string(threads) + " threads, " + std::to_string(entries) + " of " +
                     std::to_string(keys) + " keys" + (tide != 0 ? " at high tide" : "");
  for (const call chore : chores) {
    text.append(", ").append(call_names.at(static_cast<std::size_t>(chore)));
  }
  return text;
}

void driver::run(recorder& thread) {
  thread.facts.reserve(2 * work_.calls_each);
  while (thread.calls < work_.calls_each) {
    one_call(thread);
  }
}

void driver::one_call(recorder& thread) {
  dice& random = thread.random;
  if (!work_.chores.empty() && random.one_in(work_.chore_period)) {
    thread.perform(work_.chores[random.below(work_.chores.size())], random.below(work_.largest_reserve));
    size_.store(static_cast<int>(stage_.map->size()), relaxed);
    return;
  }
  call what = any_call(random, call::find, call::compare_exchange);
  if (random.one_in(2)) {
    // Now and then against the trend, so that inserts and erases of one key meet.
    const bool fill = (size_.load(relaxed) < wanted_size()) != random.one_in(16);
    what = fill ? any_call(random, call::insert, call::fetch_add) : any_call(random, call::erase, call::extract);
    if (fill && work_.tide == 0 && work_.plan.options.growable && size_.load(relaxed) >= wanted_size()) {
      what = call::update;  // growth would halve the load
    }
  }
  if (const int change = thread.perform(what, pick_key(random)); change != 0) {
    size_.fetch_add(change, relaxed);
  }
}

u32 driver::pick_key(dice& random) {
  std::atomic<u32>& hot = hot_keys_[random.below(hot_keys_.size())];
  if (random.below(8) < work_.hot_eighths) {
    return hot.load(relaxed);
  }
  const u32 key = random.below(work_.keys);
  hot.store(key, relaxed);
  return key;
}

int driver::wanted_size() const {
  const bool ebb = work_.tide != 0 && stage_.clock.begin() % work_.tide > work_.tide * 2 / 3;
  return ebb ? 0 : static_cast<int>(work_.entries);
}

std::string check_rounds(
    campaign& rounds, u64 most_threads, u64 calls,
    const std::function<void(history&, std::span<recorder* const>, const thread_body&)>& run_threads) {
  u64 passed = 0;
  u64 checked = 0;
  u64 migrations = 0;
  u64 nearly_full = 0;
  for (; rounds.next_round(); ++passed) {
    const workload work(rounds.seed(), static_cast<u32>(most_threads), static_cast<u32>(calls));
    rounds.announce(work.description());
    dice seeds(~rounds.seed());
    for (u32 life = 0; life < work.lives; ++life) {
      heap memory;
      history record(work.plan, work.keys, make_subject(work.plan, memory), memory);
      driver steering(work, record.shared);
      std::vector<recorder*> threads(work.threads);
      std::ranges::generate(threads, [&] { return &record.add_recorder(seeds.next()); });
      run_threads(record, threads, [&](recorder& own) { steering.run(own); });
      fail_if_any(record.verdict());
      const bubble::table_stats& last = record.final_stats;
      checked += record.calls();
      migrations += last.migrations;
      nearly_full += last.slots != 0 && 100 * last.size >= 98 * last.slots && life == 0 ? 1 : 0;
    }
  }
  using std::to_string;
  return "passed: rounds=" + to_string(passed) + " calls=" + to_string(checked) +
         " migrations=" + to_string(migrations) + " rounds_at_load_0.98=" + to_string(nearly_full) + '\n';
}

}  // namespace stress
