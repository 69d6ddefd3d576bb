// Runs workloads on one map under Google Benchmark. bench/run starts one such process for each map
// and repetition, so no map inherits another's heap.
#include <benchmark/benchmark.h>

#include <cstdlib>
#include <iostream>
#include <map>
#include <span>
#include <sstream>
#include <string>
#include <vector>

#include "../../stress/common/number.hpp"
#include "harness/team.hpp"
#include "harness/trial.hpp"

namespace bench {
namespace {

template <class T>
using choices = std::map<std::string, T>;

choices<factory>& maps() {
  static choices<factory> enrolled;
  return enrolled;
}

choices<shape> shapes() {
  return {{"integer", shape::integer}, {"record", shape::record}, {"shared", shape::shared}, {"uuid", shape::uuid},
          {"name", shape::name},       {"string", shape::string}, {"path", shape::path},     {"pairs", shape::pairs}};
}

choices<outcome (*)(trial&, setup)> workloads() {
  return {
      {"insert", measure_insert},       {"hit", measure_hit},          {"miss", measure_miss},
      {"find_many", measure_find_many}, {"fetch_add", measure_update}, {"update", measure_update},
      {"scan", measure_scan},           {"bytes", measure_bytes},      {"mixed", measure_mixed},
      {"churn", measure_churn},         {"memory", measure_memory},    {"latency", measure_latency},
#ifdef BENCH_SHARING
      {"sharing", measure_sharing},
#endif
  };
}

template <class T>
std::string names(const choices<T>& among) {
  std::string list;
  for (const auto& choice : among) {
    list += " " + choice.first;
  }
  return list;
}

template <class T>
T choose(const std::string& name, const choices<T>& among) {
  const auto found = among.find(name);
  if (found == among.end()) {
    throw std::invalid_argument("'" + name + "' is not one of:" + names(among));
  }
  return found->second;
}

std::vector<std::string> split(const std::string& text, std::size_t count) {
  std::vector<std::string> fields;
  std::istringstream stream(text);
  for (std::string field; std::getline(stream, field, '/');) {
    fields.push_back(field);
  }
  if (fields.size() != count) {
    throw std::invalid_argument("'" + text + "' must have " + std::to_string(count) + " fields");
  }
  return fields;
}

void print_usage() {
  std::cout << "usage: bubble_bench MAP/KEYS/SIZE/FILL/PAGES SECONDS WORKLOAD/SKEW/THREADS...\n"
               "  e.g. bubble_bench bubble/integer/1000000/reserved/small 1 hit/uniform/2\n"
               "KEYS is a shape; FILL is reserved, grown or bubble's load factor;\n"
               "PAGES is small or huge; SKEW is uniform, zipf or one_key. Google Benchmark's flags apply.\n"
            << "maps:" << names(maps()) << "\nshapes:" << names(shapes()) << "\nworkloads:" << names(workloads())
            << '\n';
}

void configure(trial& on, const std::string& name) {
  const std::vector<std::string> fields = split(name, 5);
  on.make = choose(fields[0], maps());
  on.settings.entries = choose(fields[1], shapes());
  on.size = stress::read_number<std::uint32_t>("SIZE", fields[2], 1000, 1'000'000'000);
  on.settings.capacity = fields[3] == "grown" ? 0 : on.size;
  if (fields[3] != "grown" && fields[3] != "reserved") {
    on.settings.load = stress::read_number("a FILL other than reserved or grown", fields[3], 0.01, 0.999);
  }
  on.settings.huge_pages = choose<bool>(fields[4], {{"small", false}, {"huge", true}});
}

void add_workload(trial& on, const std::string& prefix, const std::string& name, bool& failed) {
  const std::vector<std::string> fields = split(name, 3);
  const auto measure = choose(fields[0], workloads());
  const setup how{.skew = choose<distribution>(fields[1], {{"uniform", distribution::uniform},
                                                           {"zipf", distribution::zipf},
                                                           {"one_key", distribution::one_key}}),
                  // Each thread of the mixed workload needs a key of its own to replace.
                  .threads = stress::read_number("THREADS", fields[2], 1U, std::min(on.size / 10, 1024U))};
  const auto body = [&on, &failed, measure, how](benchmark::State& state) {
    while (state.KeepRunning()) {
      try {
        const outcome result = measure(on, how);
        state.SetIterationTime(result.seconds);
        state.counters.insert(result.figures.begin(), result.figures.end());
        state.counters["handoff_ns"] = handoff_nanoseconds();
      } catch (const std::exception& error) {
        state.SkipWithError(error.what());
        failed = true;
      }
    }
  };
  benchmark::RegisterBenchmark((prefix + "/" + name).c_str(), body)
      ->Iterations(1)
      ->UseManualTime()
      ->Unit(benchmark::kMillisecond);
}

}  // namespace

bool enrol(const char* name, factory make) noexcept { return maps().emplace(name, make).second; }

}  // namespace bench

int main(int argc, char** argv) {
  bench::trial on;
  bool failed = false;
  try {
    benchmark::Initialize(&argc, argv, bench::print_usage);
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    if (arguments.size() < 3) {
      bench::print_usage();
      return 2;
    }
    bench::configure(on, arguments[0]);
    on.seconds = stress::read_number("SECONDS", arguments[1], 0.001, 3600.0);
    for (const std::string& name : std::span(arguments).subspan(2)) {
      bench::add_workload(on, arguments[0], name, failed);
    }
    benchmark::AddCustomContext("compiler", BENCH_COMPILER);
    benchmark::RunSpecifiedBenchmarks();
  } catch (const std::exception& error) {
    std::cerr << "bubble_bench: " << error.what() << '\n';
    return 2;
  }
  // Freeing a hundred million nodes one by one would take longer than the workloads did.
  std::cout.flush();
  std::_Exit(failed ? EXIT_FAILURE : EXIT_SUCCESS);
}
