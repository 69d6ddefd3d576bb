#include <algorithm>
#include <iostream>

#include "../common/arguments.hpp"
#include "simulator/search.hpp"
#include "trial.hpp"

namespace check {
namespace {

constexpr u64 quick_schedules = 200'000;
/// Fewer random schedules than this may miss a scenario's branches by chance.
constexpr u64 enough_to_reach = 2'000;

struct arguments {
  std::string search;
  std::string only;
  std::string map;
  u64 schedules = 0;
  u64 seed = 1;
  u64 bound = 0;
  bool trace = false;
  bool list = false;
  std::vector<scenario> scenarios = all_scenarios();
};

arguments parse(int argc, char** argv) {
  arguments given;
  stress::read_arguments(
      argc, argv,
      {{"--search", &given.search, "random, bounded, or deep: the longest bounded ones (default: random and bounded)"},
       {"--schedules", &given.schedules, "random schedules, shared among the scenarios", 1},
       {"--seed", &given.seed, "of the random search (default: 1)"},
       {"--bound", &given.bound, "of preemptions and stale reads, in place of each scenario's own", 1, ~0U},
       {"--scenario", &given.only, "only this one, with the number of times that it takes each branch"},
       {"--map", &given.map, "only the scenarios whose kind of map ends in this word, such as nodes or pages"},
       {"--trace", &given.trace, "on a failure, print each step of the schedule"},
       {"--list", &given.list, "name the scenarios"}},
      "Exit status: 1 a check failed, 2 bad usage, 3 a scenario never reached a branch that it is for.\n");
  std::erase_if(given.scenarios, [&](const scenario& each) {
    const std::string_view kind = map_kind_names.at(static_cast<std::size_t>(each.map));
    return (!given.only.empty() && each.name != given.only) || !kind.ends_with(given.map);
  });
  if (given.scenarios.empty()) {
    throw std::invalid_argument("no such scenario; see --list");
  }
  if (std::ranges::count(std::array{"", "random", "bounded", "deep"}, given.search) == 0) {
    throw std::invalid_argument("--search must be random, bounded or deep");
  }
  return given;
}

/// Returns whether the scenario reached all that it is for.
bool report_branches(const scenario& plan, const event_counts& events, bool in_full) {
  bool reached = true;
  for (std::size_t index = 0; index < events.size(); ++index) {
    const auto what = static_cast<event>(index);
    const bool wanted = std::ranges::count(plan.reaches, what) != 0;
    if (wanted && events[index] == 0) {
      std::cout << " NEVER " << name_of(what);
      reached = false;
    } else if (wanted || (in_full && events[index] != 0)) {
      std::cout << ' ' << name_of(what) << '=' << events[index];
    }
  }
  return reached;
}

int run(const arguments& given) {
  u64 weights = 0;
  for (const scenario& plan : given.scenarios) {
    weights += plan.weight;
  }
  // So that adding scenarios does not turn off the check of their branches.
  const u64 schedules = given.schedules != 0 ? given.schedules : std::max(quick_schedules, weights * enough_to_reach);
  u64 total = 0;
  bool reached = true;
  for (const scenario& plan : given.scenarios) {
    if (given.list) {
      std::cout << plan.name << '\n';
      continue;
    }
    trial program(plan);
    const bool samples = given.search.empty() || given.search == "random";
    const u64 share = samples ? ((schedules * plan.weight) + weights - 1) / weights : 0;
    const unsigned own_bound = given.search == "deep" ? plan.deep_bound : plan.bound;
    const unsigned asked = given.bound != 0 ? static_cast<unsigned>(given.bound) : own_bound;
    const unsigned bound = given.search == "random" || plan.is_drawn ? 0 : asked;
    if (share == 0 && bound == 0) {
      continue;
    }
    const u64 sampled =
        share == 0 ? 0 : explore(plan.name, program, *sim::random_search(given.seed, share), given.trace);
    const u64 searched = bound == 0 ? 0 : explore(plan.name, program, *sim::bounded_search(bound), given.trace);
    total += sampled + searched;
    std::cout << plan.name << ": " << sampled << " random";
    if (bound != 0) {
      std::cout << ", all " << searched << " within bound " << bound;
    }
    std::cout << ';';
    const bool must_reach = plan.bound != 0 ? bound >= plan.bound : share >= enough_to_reach;
    reached &= report_branches(plan, program.events, given.scenarios.size() == 1) || !must_reach;
    std::cout << '\n' << std::flush;
  }
  if (!given.list) {
    std::cout << "total: " << total << " schedules\n";
  }
  return reached ? EXIT_SUCCESS : 3;
}

}  // namespace
}  // namespace check

int main(int argc, char** argv) try {
  return check::run(check::parse(argc, argv));
} catch (const std::invalid_argument& problem) {
  std::cerr << problem.what() << '\n';
  return 2;
}
