// bubble_bench: starts a worker for each map, and compares them under Google Benchmark, with one benchmark a row.
#include <benchmark/benchmark.h>

#include <iostream>
#include <span>
#include <sstream>
#include <vector>

#include "../../stress/common/number.hpp"
#include "driver/rounds.hpp"

namespace {

void print_usage() {
  std::cout
      << "usage: bubble_bench SHAPE/SIZE/FILL/THREADS ROW,... SECONDS ROUNDS PATIENCE LABEL:MAP:PAGES:PROGRAM...\n"
         "SECONDS is the length of a slice, and PATIENCE the seconds after which a silent worker has hung.\n"
         "Each PROGRAM is a bubble_worker, whose --help lists the names. Google Benchmark's flags apply.\n";
}

/// Returns whether every row succeeded.
bool run(const std::vector<std::string>& arguments) {
  const std::string& setting = arguments[0];
  const double seconds = stress::read_number("SECONDS", arguments[2], 0.0001, 3600.0);
  const unsigned rounds = stress::read_number("ROUNDS", arguments[3], 1U, 100'000U);
  const double patience = stress::read_number("PATIENCE", arguments[4], 0.1, 1e6);
  std::list<bench::worker_process> workers;
  for (const std::string& description : std::span(arguments).subspan(5)) {
    workers.emplace_back(description, setting, patience);
  }

  bool failed = false;
  std::istringstream rows(arguments[1]);
  for (std::string row; std::getline(rows, row, ',');) {
    const auto body = [&, row](benchmark::State& state) {
      if (failed) {
        state.SkipWithError("not run, since an earlier row failed");
      }
      while (state.KeepRunning()) {
        try {
          const bench::figures result = bench::run_rounds(workers, row, seconds, rounds);
          state.counters.insert(result.begin(), result.end());
        } catch (const std::exception& error) {
          std::cerr << "bubble_bench: " << error.what() << '\n';
          state.SkipWithError(error.what());
          failed = true;
        }
      }
    };
    benchmark::RegisterBenchmark((setting + "/").append(row).c_str(), body)->Iterations(1)->Unit(benchmark::kSecond);
  }
  benchmark::AddCustomContext("compiler", BENCH_COMPILER);
  benchmark::RunSpecifiedBenchmarks();
  return !failed;
}

}  // namespace

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv, print_usage);
  if (argc < 7) {
    print_usage();
    return 2;
  }
  try {
    return run({argv + 1, argv + argc}) ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << "bubble_bench: " << error.what() << '\n';
    return 2;
  }
}
