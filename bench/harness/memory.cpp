// Memory as the kernel counts it, which covers mmap and every allocator's overhead alike.
#include <malloc.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <string>

#include "harness/rows.hpp"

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

double resident_bytes() {
  malloc_trim(0);  // what a map has freed is not held against it
  return read_bytes("/proc/self/status", "RssAnon:");
}

/// In scattered order, or the old values would be freed a whole page at a time.
void update_each(const trial& on, share positions, unsigned rounds) {
  const std::uint64_t stride = scattering_stride(positions.size());
  const std::uint64_t updates = std::uint64_t{positions.size()} * rounds;
  batch keys(on.settings.entries);
  for (std::uint64_t done = 0; done < updates; done += batch::capacity) {
    const auto count = std::min<std::size_t>(batch::capacity, updates - done);
    for (std::size_t i = 0; i < count; ++i) {
      keys.set(i, positions.first + static_cast<std::uint32_t>((done + i) * stride % positions.size()));
    }
    keys.finish(count);
    apply(*on.map, operation::update, keys, 0, count);
  }
}

}  // namespace

figures measure_bytes(trial& on, double /*seconds*/) {
  constexpr unsigned rounds = 3;
  const double before = resident_bytes();
  on.make_first_map(on.settings.capacity);
  on.fill(on.positions());
  figures result{{"filled", (resident_bytes() - before) / on.size}};
  if (on.map->only_grows()) {
    return result;
  }
  on.threads.run([&](unsigned thread, auto) { update_each(on, on.part(on.positions(), thread), rounds); });
  result["updated"] = (resident_bytes() - before) / on.size;
  require(on.check_entries() == std::uint64_t{on.size} * (has_counters(on.settings.entries) ? rounds : 1),
          "the map lost an update");
  return result;
}

figures measure_growth(trial& on, double /*seconds*/) {
  // Whole doublings, sampled evenly in log(size), favour no map's choice of when to grow.
  constexpr int doublings = 2;
  constexpr int samples_per_doubling = 48;
  constexpr int samples = doublings * samples_per_doubling;
  const auto size_at = [&](int sample) {
    return static_cast<std::uint32_t>(on.size *
                                      std::exp2(static_cast<double>(sample - samples) / samples_per_doubling));
  };

  const double before = resident_bytes();
  on.make_first_map(0);
  on.fill({.first = 0, .last = size_at(0)});
  double mean = 0;
  double peak = 0;
  for (int sample = 1; sample <= samples; ++sample) {
    const share added{.first = size_at(sample - 1), .last = size_at(sample)};
    reset_peak();
    on.fill(added);
    peak = std::max(peak, (peak_bytes() - before) / added.last);
    mean += (resident_bytes() - before) / added.last / samples;
  }
  return {{"mean", mean}, {"peak", peak}};
}

}  // namespace bench
