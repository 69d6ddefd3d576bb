// Lock-freedom, tested: wherever a thread stops, the others finish, in bounded memory.

#include <malloc.h>

#include <iomanip>
#include <iostream>
#include <map>

#include "campaign.hpp"
#include "stops.hpp"

namespace stress {
namespace {

using scheduler::event;

/// Keys that share a hash share a slot, so they would not fill the table.
void crowded(blueprint& plan) { plan.kept = plan.kept == storage::colliding ? storage::nodes : plan.kept; }

void growing(blueprint& plan) {
  crowded(plan);
  plan.options.growable = true;
}

void unreserved(blueprint& plan) {
  plan.options.growable = true;
  plan.options.capacity = 0;
}

void oversized(blueprint& plan) {
  plan.options.growable = true;
  plan.options.capacity = 250;
}

void in_phases(blueprint& plan) {
  growing(plan);
  plan.options.policy = bubble::insertion::bubble_up;
}

void short_walks(blueprint& plan) {
  growing(plan);
  plan.options.max_walk = 1;
  plan.options.policy = bubble::insertion::random_walk;
}

void one_hand(blueprint& plan) {
  short_walks(plan);
  plan.options.hands = 1;
}

void with_nodes(blueprint& plan) {
  plan.kept = plan.kept == storage::in_slots ? storage::nodes : plan.kept;
  plan.plain_values = false;
  plan.options.growable = true;
}

void with_pool(blueprint& plan) {
  with_nodes(plan);
  plan.single_slot = false;
  plan.pooled = plan.text_keys = true;
}

/// Filling a map with keys that share a hash retires lists, and so adds a bag.
void without_a_bag(blueprint& plan) {
  with_pool(plan);
  crowded(plan);
}

/// A small table from the pool would be left to the runtime.
void with_own_heap(blueprint& plan) { plan.pooled = false; }

void colliding(blueprint& plan) { plan.kept = storage::colliding; }

/// The stopped thread's first insert also adds its lane and a run.
std::vector<protocol> unordered_protocols() {
  return {
      {"first table", call::insert, 0, std::nullopt, unreserved},
      {"insert", call::insert, 21, std::nullopt, crowded},
      {"collision", call::insert, 21, std::nullopt, colliding},
      {"swap", call::insert, 105, event::landed, crowded},
      {"migration start", call::insert, 100, event::migration_started, growing},
      {"migration end", call::insert, 100, event::migration_finished, growing},
      {"find", call::find},
      {"for_each", call::for_each},
      {"iterate", call::iterate},
      {"reserve", call::reserve},
  };
}

std::vector<protocol> all_protocols() {
  std::vector<protocol> all{
      {"first table", call::insert, 0, std::nullopt, unreserved},
      {"insert", call::insert, 21},
      {"swap and landing", call::insert, 105, event::landed, crowded},
      {"advance", call::insert, 20, event::advanced, in_phases},
      {"stash", call::insert, 80, event::stashed, short_walks},
      {"stash drain", call::insert, 80, event::unstashed, short_walks},
      {"jam", call::insert, 80, event::jammed, one_hand},
      {"migration start", call::insert, 100, event::migration_started, growing},
      {"migration end", call::insert, 100, event::migration_finished, growing},
      {"node reclamation", call::update, 100, event::node_freed, with_nodes},
      {"first pooled node", call::insert, 0, std::nullopt, with_pool},
      {"pooled update", call::update, 100, event::node_freed, with_pool},
      {"first bag", call::erase, 100, event::bag_added, without_a_bag},
      {"table reclamation", call::reserve, 0, event::table_freed, with_own_heap},
      {"shrink", call::shrink_to_fit, 60, event::migration_finished, oversized},
  };
  for (std::size_t i = 0; i < call_names.size(); ++i) {
    if (const auto what = static_cast<call>(i); what != call::insert && what != call::shrink_to_fit) {
      all.push_back({call_names[i], what});
    }
  }
  for (protocol each : unordered_protocols()) {
    each.unordered = true;
    all.push_back(each);
  }
  return all;
}

/// Any six turns in a row have each storage both fixed and growable.
blueprint draw_blueprint(u64 turn, dice& random) {
  using enum bubble::insertion;
  const bool single_slot = random.one_in(3);
  const bool plain_values = !single_slot && random.one_in(3);
  return {.kept = static_cast<storage>(turn % 3),
          .single_slot = single_slot,
          .plain_values = plain_values,
          .pooled = turn % 3 != 0 && !single_slot && !plain_values && random.one_in(2),
          .text_keys = random.one_in(2),
          .options = {.capacity = 126,
                      .max_load_factor = 0.99,
                      .growable = turn % 2 == 0,
                      .seed = random.next(),
                      .policy = random.pick({bubble_up, bubble_up, basic_bubble_up, random_walk, breadth_first}),
                      .hands = random.one_in(3) ? std::optional(1U) : std::nullopt}};
}

void print(const std::map<std::string, findings>& results) {
  findings total;
  std::cout << "stopped in                               stops  migrations  values kept  tables kept\n";
  for (const auto& [name, found] : results) {
    std::cout << std::left << std::setw(36) << name << std::right << std::setw(10) << found.stops << std::setw(12)
              << found.migrations << std::setw(13) << found.most_values << std::setw(13) << found.most_tables << '\n';
    total.stops += found.stops;
    total.calls += found.calls;
    total.all_hands_held += found.all_hands_held;
  }
  std::cout << "passed: stops=" << total.stops << " calls=" << total.calls << " all_hands_held=" << total.all_hands_held
            << '\n';
}

}  // namespace
}  // namespace stress

int main(int argc, char** argv) {
  using namespace stress;
  // The checks' own records come from malloc. With an arena each, a thread that is stopped there blocks no other.
  mallopt(M_ARENA_MAX, 64);
  u64 most_trials = 1'000'000;
  campaign rounds(argc, argv, {{"--trials", &most_trials, "the most in a round (default: every step)", 1, 1'000'000}});
  scheduler::create_threads(runners + most_stopped);

  const std::vector<protocol> protocols = all_protocols();
  constexpr u64 signal_rounds = 5;  // the last is on an unordered map
  constexpr u64 hand_rounds = 2;
  constexpr u64 pool_rounds = 3;
  const u64 cycle = protocols.size() + pool_rounds + hand_rounds + signal_rounds;
  lock_free_heap memory;
  std::map<std::string, findings> results;

  while (rounds.next_round()) {
    const u64 index = rounds.seed() % cycle;
    const protocol* target = index < protocols.size() ? &protocols[index] : nullptr;
    const bool in_runtime = index < protocols.size() + pool_rounds;
    const bool by_signal = index >= cycle - signal_rounds;
    dice random(rounds.seed());
    blueprint plan = draw_blueprint((rounds.seed() / cycle) + index, random);
    std::string name = "any instruction (signal)";
    if (target != nullptr) {
      name = target->name;
      if (target->adjust != nullptr) {
        target->adjust(plan);
      }
    } else if (in_runtime) {
      name = "the pool and the fences";
      with_pool(plan);
    } else if (!by_signal) {
      name = plan.options.growable ? "every hand" : "every hand, fixed map";
      crowded(plan);
    }
    if (target != nullptr ? target->unordered : index == cycle - 1) {
      name.insert(0, "unordered: ");
      plan = plan.as_unordered();
    }

    setup round{plan, random, most_trials, memory, results[name], nullptr};
    round.begin_trial = [&](const std::string& where) {
      rounds.announce(std::string(name).append(", ").append(where).append("; ").append(describe(round.plan)));
      return !rounds.out_of_time();
    };
    round.begin_trial("rehearsal");
    if (target != nullptr) {
      stop_at_steps(*target, round);
    } else if (in_runtime) {
      stop_in_runtime(round);
    } else if (by_signal) {
      stop_by_signal(round);
    } else {
      stop_in_every_hand(round);
    }
  }
  print(results);
}
