// Memory as the kernel counts it, which covers mmap and every allocator's overhead alike.
#include <malloc.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <string>

#include "harness/trial.hpp"

namespace bench {
namespace {

double read_bytes(const std::string& path, const std::string& field) {
  std::ifstream file(path);
  for (std::string word; file >> word;) {
    double kibibytes = 0;
    if (word == field && file >> kibibytes) {
      return kibibytes * 1024;
    }
  }
  throw std::runtime_error("cannot read " + field + " from " + path);
}

double peak_bytes() {
  const std::string status = "/proc/self/status";
  return read_bytes(status, "VmHWM:") - read_bytes(status, "RssFile:");
}

void reset_peak() {
  if (!(std::ofstream("/proc/self/clear_refs") << "5" << std::flush)) {
    throw std::runtime_error("cannot reset the peak of resident memory");
  }
}

}  // namespace

double resident_bytes() {
  malloc_trim(0);  // what a map has freed is not held against it
  return read_bytes("/proc/self/status", "RssAnon:");
}

double huge_page_bytes() { return read_bytes("/proc/self/smaps_rollup", "AnonHugePages:"); }

outcome measure_memory(trial& on, setup how) {
  if (on.map) {
    throw std::invalid_argument("memory must be the first workload of its process");
  }
  // Whole doublings, sampled evenly in log(size), favour no map's choice of when to grow.
  constexpr int doublings = 2;
  constexpr int samples_per_doubling = 48;
  constexpr int samples = doublings * samples_per_doubling;
  const auto size_at = [&](int sample) {
    return static_cast<std::uint32_t>(on.size *
                                      std::exp2(static_cast<double>(sample - samples) / samples_per_doubling));
  };

  const double before = resident_bytes();
  on.map = on.make(on.settings);
  double seconds = insert_range(on, {.first = 0, .last = size_at(0)}, how.threads);
  double mean = 0;
  double peak = 0;
  for (int sample = 1; sample <= samples; ++sample) {
    const share added{.first = size_at(sample - 1), .last = size_at(sample)};
    reset_peak();
    seconds += insert_range(on, added, how.threads);
    peak = std::max(peak, (peak_bytes() - before) / added.last);
    mean += (resident_bytes() - before) / added.last / samples;
  }
  return {.seconds = seconds, .figures = {{"mean_bytes", mean}, {"peak_bytes", peak}}};
}

}  // namespace bench
