#include <getopt.h>

#include <algorithm>
#include <charconv>
#include <iostream>

#include "simulator/search.hpp"
#include "trial.hpp"

namespace check {
namespace {

constexpr const char* usage = R"(Runs bubble's word table and storages under Relacy.
  --search KIND            random, bounded, or deep: the bounded searches that take longest
                           (default: random and bounded)
  --schedules N            random schedules, shared among the scenarios
  --seed N                 of the random search (default: 1)
  --bound N                search each scenario exhaustively up to N preemptions and stale reads
                           (default: only some scenarios, to the bound that each states)
  --scenario NAME          only this one, with the number of times that it takes each branch
  --trace                  on a failure, print each step of the schedule
  --list                   name the scenarios
Exit status: 1 a check failed, 2 bad usage, 3 a scenario never reached a branch that it is for.
)";

constexpr u64 quick_schedules = 200'000;
/// Fewer random schedules than this may miss a scenario's branches by chance.
constexpr u64 enough_to_reach = 2'000;

struct arguments {
  bool random = true;
  bool bounded = true;
  bool deep = false;
  bool trace = false;
  bool list = false;
  std::optional<u64> schedules;
  u64 seed = 1;
  std::optional<unsigned> bound;
  std::vector<scenario> scenarios = all_scenarios();
};

[[noreturn]] void reject(const std::string& problem) {
  std::cerr << problem << '\n' << usage;
  std::exit(2);
}

template <std::unsigned_integral T>
T number(std::string_view text, T least) {
  T value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc{} || end != text.end() || value < least) {
    reject("'" + std::string(text) + "' is not a number from " + std::to_string(least) + " up");
  }
  return value;
}

arguments parse(int argc, char** argv) {
  constexpr std::array<option, 9> options{{{"search", required_argument, nullptr, 'k'},
                                           {"schedules", required_argument, nullptr, 'n'},
                                           {"seed", required_argument, nullptr, 's'},
                                           {"bound", required_argument, nullptr, 'b'},
                                           {"scenario", required_argument, nullptr, 'o'},
                                           {"trace", no_argument, nullptr, 't'},
                                           {"list", no_argument, nullptr, 'l'},
                                           {"help", no_argument, nullptr, 'h'}}};
  arguments given;
  for (int flag = 0; (flag = getopt_long(argc, argv, "", options.data(), nullptr)) != -1;) {
    const std::string text = optarg == nullptr ? "" : optarg;
    switch (flag) {
      case 'k':
        given.random = text == "random";
        given.deep = text == "deep";
        given.bounded = text == "bounded" || given.deep;
        break;
      case 'n':
        given.schedules = number<u64>(text, 1);
        break;
      case 's':
        given.seed = number<u64>(text, 0);
        break;
      case 'b':
        given.bound = number<unsigned>(text, 1);
        break;
      case 'o':
        std::erase_if(given.scenarios, [&](const scenario& each) { return each.name != text; });
        break;
      case 't':
        given.trace = true;
        break;
      case 'l':
        given.list = true;
        break;
      case 'h':
        std::cout << usage;
        std::exit(EXIT_SUCCESS);
      default:
        reject("");
    }
  }
  if (optind != argc) {
    reject(std::string("unexpected argument '") + argv[optind] + "'");
  }
  if (!given.random && !given.bounded) {
    reject("--search must be random, bounded or deep");
  }
  if (given.scenarios.empty()) {
    reject("no such scenario; see --list");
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
  const u64 schedules = given.schedules.value_or(std::max(quick_schedules, weights * enough_to_reach));
  u64 total = 0;
  bool reached = true;
  for (const scenario& plan : given.scenarios) {
    if (given.list) {
      std::cout << plan.name << '\n';
      continue;
    }
    trial program(plan);
    const u64 share = given.random ? ((schedules * plan.weight) + weights - 1) / weights : 0;
    const unsigned bound =
        given.bounded && plan.draw == nullptr ? given.bound.value_or(given.deep ? plan.deep_bound : plan.bound) : 0;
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

int main(int argc, char** argv) { return check::run(check::parse(argc, argv)); }
