// The time of single calls while a map fills: half the threads insert, and half look up.
#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <thread>
#include <vector>

#include "harness/rows.hpp"

namespace bench {
namespace {

/// Nanoseconds, kept to their top `precision` bits.
class histogram {
 public:
  void add(std::uint64_t nanoseconds) {
    const auto shift = static_cast<unsigned>(std::bit_width(nanoseconds >> precision));
    ++counts_[(std::size_t{shift} << precision) + (nanoseconds >> shift)];
  }

  void merge(const histogram& other) { std::ranges::transform(counts_, other.counts_, counts_.begin(), std::plus{}); }

  void report(const std::string& call, figures& result) const {
    constexpr double stall = 1e5;
    double calls = 0;
    double time = 0;
    double stalled = 0;
    for (std::size_t bin = 0; bin < counts_.size(); ++bin) {
      const auto count = static_cast<double>(counts_[bin]);
      calls += count;
      time += count * value(bin);
      stalled += value(bin) >= stall ? count * value(bin) : 0;
    }
    result[call + "_p50"] = quantile(calls * 0.5);
    result[call + "_p99.9"] = quantile(calls * 0.999);
    result[call + "_p99.99"] = quantile(calls * 0.9999);
    result[call + "_worst"] = quantile(calls);
    result[call + "_stalled"] = stalled / time;
  }

 private:
  static constexpr unsigned precision = 7;

  static double value(std::size_t bin) { return static_cast<double>(bin % (1U << precision) << (bin >> precision)); }

  [[nodiscard]] double quantile(double rank) const {
    std::size_t bin = 0;
    for (std::uint64_t seen = counts_[0]; static_cast<double>(seen) < rank; seen += counts_[bin]) {
      ++bin;
    }
    return value(bin);
  }

  std::array<std::uint64_t, (65 - precision) << precision> counts_{};
};

void time_each(const trial& on, operation what, const batch& keys, std::size_t count, histogram& times) {
  clock::time_point before = clock::now();
  for (std::size_t i = 0; i < count; ++i) {
    apply(*on.map, what, keys, i, i + 1);
    const clock::time_point after = clock::now();
    times.add(static_cast<std::uint64_t>(std::chrono::nanoseconds(after - before).count()));
    before = after;
  }
}

/// Writers take batches of positions in turn, and each says how far it has come.
struct alignas(128) progress {
  std::atomic<std::uint32_t> next = 0;
};

void write(const trial& on, unsigned writer, std::vector<progress>& writers, histogram& times) {
  constexpr auto step = static_cast<std::uint32_t>(batch::capacity);
  const auto round = static_cast<std::uint32_t>(writers.size()) * step;
  batch keys(on.settings.entries);
  for (std::uint32_t first = writer * step; first < on.size; first += round) {
    writers[writer].next = first;
    time_each(on, operation::insert, keys, keys.take(first, on.size, resident), times);
  }
  writers[writer].next = on.size;
}

void read(const trial& on, unsigned thread, const std::vector<progress>& writers, histogram& times) {
  batch keys(on.settings.entries);
  sampler reads(distribution::uniform, 1, thread);
  for (std::uint32_t present = 0; present < on.size;) {
    present = on.size;
    for (const progress& writer : writers) {
      present = std::min(present, writer.next.load());
    }
    if (present == 0) {
      std::this_thread::yield();
      continue;
    }
    reads.widen(present);
    reads.draw(keys);
    keys.finish();
    time_each(on, operation::find, keys, batch::capacity, times);
  }
}

}  // namespace

figures measure_latency(trial& on, double /*seconds*/) {
  const unsigned threads = on.threads.size();
  if (threads < 2) {
    throw std::invalid_argument("latency needs at least 2 threads");
  }
  on.make_first_map(0);
  std::vector<progress> writers(threads / 2);
  std::vector<histogram> times(threads);
  const double seconds = on.threads.run([&](unsigned thread, auto) {
    if (thread < writers.size()) {
      write(on, thread, writers, times[thread]);
    } else {
      read(on, thread, writers, times[thread]);
    }
  });
  histogram inserts;
  histogram lookups;
  for (unsigned thread = 0; thread < threads; ++thread) {
    (thread < writers.size() ? inserts : lookups).merge(times[thread]);
  }
  figures result{{"rate", on.size / seconds}};
  inserts.report("insert", result);
  lookups.report("lookup", result);
  return result;
}

}  // namespace bench
