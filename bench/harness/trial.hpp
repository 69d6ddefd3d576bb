// One map in one process, and the measurements that can be made on it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>

#include "harness/subject.hpp"

namespace bench {

struct trial {
  factory make = nullptr;
  map_settings settings;
  std::uint32_t size = 0;
  double seconds = 0.1;  ///< how long a timed workload runs

  std::unique_ptr<subject> map;  ///< filled by the first workload that needs it
  std::uint64_t increments = 0;  ///< updates made on it

  [[nodiscard]] share positions() const { return {.first = 0, .last = size}; }

  /// Runs part of a batch, and throws unless every result is right.
  void apply(operation what, const batch& keys, std::size_t first, std::size_t last) const {
    if (map->apply(what, keys, first, last) != last - first) {
      throw std::runtime_error("the map gave a wrong result");
    }
  }

  /// Puts the original keys back, for the next workload.
  void undo(turnover& writes, batch& scratch) const {
    while (const std::size_t count = writes.undo(scratch)) {
      apply(operation::churn, scratch, 0, count);
    }
  }
};

/// How a workload is run.
struct setup {
  distribution skew = distribution::uniform;
  unsigned threads = 1;
};

struct outcome {
  double seconds = 0;
  std::map<std::string, double> figures;
};

// throughput.cpp. The figure `rate` is in operations a second.
double insert_range(const trial& on, share positions, unsigned threads);  ///< returns seconds
void ensure_filled(trial& on, unsigned threads);
std::uint64_t count_increments(const trial& on);
outcome measure_insert(trial& on, setup how);
outcome measure_hit(trial& on, setup how);
outcome measure_miss(trial& on, setup how);
outcome measure_find_many(trial& on, setup how);
outcome measure_scan(trial& on, setup how);
outcome measure_update(trial& on, setup how);
outcome measure_mixed(trial& on, setup how);
outcome measure_churn(trial& on, setup how);

// memory.cpp
double resident_bytes();
double huge_page_bytes();
outcome measure_bytes(trial& on, setup how);
outcome measure_memory(trial& on, setup how);

// latency.cpp
outcome measure_latency(trial& on, setup how);

// sharing.cpp
outcome measure_sharing(trial& on, setup how);

}  // namespace bench
