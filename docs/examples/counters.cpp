// Counts and summaries that many threads add to, and a reporter that drains them without losing any.

#include <algorithm>
#include <bubble/concurrent_map.hpp>
#include <cstdint>

#include "example.hpp"

namespace {

struct summary {
  int requests;
  int slowest;
};

struct metrics {
  bubble::concurrent_map<int, std::int64_t> bytes_sent;
  bubble::concurrent_map<int, summary> latency;

  void record(int client, int bytes, int micros) {
    bytes_sent.fetch_add(client, bytes);
    latency.upsert(client, summary{1, micros},
                   [&](summary old) { return summary{old.requests + 1, std::max(old.slowest, micros)}; });
  }

  /// Each byte is in exactly one drain's result.
  std::int64_t drain() {
    std::int64_t total = 0;
    bytes_sent.for_each([&](int client, std::int64_t /*so_far*/) { total += bytes_sent.extract(client).value_or(0); });
    return total;
  }
};

}  // namespace

int main() {
  constexpr int workers = 3;
  constexpr int clients = 50;
  constexpr int rounds = 200;
  metrics all;
  std::int64_t reported = 0;
  in_parallel(workers + 1, [&](int thread) {
    for (int round = 1; round <= rounds; ++round) {
      if (thread == workers) {
        reported += all.drain();
        continue;
      }
      for (int client = 0; client < clients; ++client) {
        all.record(client, 10, round);
      }
    }
  });
  reported += all.drain();

  check(reported == workers * clients * rounds * 10, "every byte is reported once");
  for (int client = 0; client < clients; ++client) {
    const summary seen = all.latency.find(client).value();
    check(seen.requests == workers * rounds && seen.slowest == rounds, "no update is lost");
  }
}
