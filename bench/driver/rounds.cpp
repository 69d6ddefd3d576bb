#include "driver/rounds.hpp"

#include <algorithm>
#include <chrono>
#include <random>
#include <vector>

namespace bench {
namespace {

/// After this many rounds a peer goes on with its better page size alone, and a row of long turns may end.
constexpr unsigned least_rounds = 3;

struct entrant {
  worker_process* worker;
  std::map<std::string, std::vector<double>> samples;  ///< for each figure, one a round
};

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

/// The host's speed changes little within a round, so it cancels from each round's ratio.
double ratio(const entrant& top, const entrant& bottom) {
  std::vector<double> ratios = top.samples.at("rate");
  std::ranges::transform(ratios, bottom.samples.at("rate"), ratios.begin(), std::divides{});
  return median(ratios);
}

std::vector<entrant> fastest_of_each_label(const std::vector<entrant>& entrants) {
  std::vector<entrant> kept;
  for (const entrant& next : entrants) {
    const auto rival = std::ranges::find(kept, next.worker->label(), [](auto& one) { return one.worker->label(); });
    if (rival == kept.end()) {
      kept.push_back(next);
    } else if (next.samples.contains("rate") && ratio(next, *rival) > 1) {
      *rival = next;
    }
  }
  return kept;
}

figures summarise(const std::vector<entrant>& entrants) {
  figures result;
  for (const entrant& one : entrants) {
    const std::string& label = one.worker->label();
    result[label + ":huge_pages"] = one.worker->huge_pages() ? 1 : 0;
    for (const auto& [name, values] : one.samples) {
      result[(label + ":").append(name)] = median(values);
    }
    for (const entrant& other : entrants) {
      if (&other != &one && one.samples.contains("rate")) {
        result[label + "/" + other.worker->label()] = ratio(one, other);
      }
    }
  }
  return result;
}

}  // namespace

figures run_rounds(std::list<worker_process>& workers, const std::string& row, double seconds, unsigned rounds) {
  std::vector<entrant> entrants;
  for (worker_process& worker : workers) {
    entrants.push_back({.worker = &worker, .samples = {}});
  }
  std::mt19937 random(std::random_device{}());
  const std::string command = row + " " + std::to_string(seconds);
  // A turn is two slices, but one fill of a large map can take many. Such a row ends at twice the usual time.
  const std::chrono::duration<double> allowance(4 * seconds * rounds * static_cast<double>(workers.size()));
  std::chrono::steady_clock::time_point start;
  unsigned done = 0;
  while (done < rounds && (done < least_rounds || std::chrono::steady_clock::now() - start < allowance)) {
    std::ranges::shuffle(entrants, random);
    for (entrant& next : entrants) {
      for (const auto& [name, value] : next.worker->ask(command)) {
        next.samples[name].push_back(value);
      }
    }
    if (++done == 1) {
      start = std::chrono::steady_clock::now();  // the first round may have aged the maps
    }
    if (done == std::min(rounds, least_rounds)) {
      entrants = fastest_of_each_label(entrants);
    }
  }
  for (worker_process& worker : workers) {
    worker.ask("finish");
  }
  figures result = summarise(entrants);
  result["rounds"] = done;
  return result;
}

}  // namespace bench
