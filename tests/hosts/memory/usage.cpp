// What bubble::memory_usage() reports.

#include <atomic>
#include <bubble/memory.hpp>
#include <cmath>
#include <thread>

#include "cases.hpp"

namespace hosts {
namespace {

constexpr u64 entries = 60'000;
constexpr double values_mib = entries * stress::record_bytes / mebibyte;

/// The figures in MiB.
struct reading {
  double held;
  double used;
};

reading read_at_rest() {
  const auto usage = bubble::memory_usage();
  REQUIRE(usage.used <= usage.held);
  return {static_cast<double>(usage.held) / mebibyte, static_cast<double>(usage.used) / mebibyte};
}

void follows_a_map(shape what) {
  const reading start = read_at_rest();
  const double resident_at_start = resident();
  auto map = make_store(library::bubble, what);
  insert_keys(*map, 0, entries);
  const reading full = read_at_rest();
  REQUIRE(full.used - start.used >= values_mib);
  require_at_most("MiB used when full", full.used - start.used, 1.5 * values_mib);
  // Up to a huge page at either end of a block may be resident and not held, or the reverse.
  const double rise = (resident() - resident_at_start) / mebibyte;
  require_at_most("MiB between held and resident", std::abs(full.held - start.held - rise), 4);

  map->clear();
  map->shrink_to_fit();
  require_at_most("MiB used after shrink_to_fit", read_at_rest().used - start.used, 0.1);
  require_at_most("MiB held after shrink_to_fit", read_at_rest().held - start.held, 2);

  insert_keys(*map, 0, entries);
  REQUIRE(read_at_rest().used - start.used >= values_mib);
  map.reset();
  require_at_most("MiB used after destruction", read_at_rest().used - start.used, 0.1);
  require_at_most("MiB held after destruction", read_at_rest().held - start.held, 5);  // idle pages stay for a while
}

// The nodes that were erased last lie all over the map's slabs, and must not keep them.
void leaves_no_scattered_nodes(shape what) {
  const reading start = read_at_rest();
  auto map = make_store(library::bubble, what);
  insert_keys(*map, 0, entries);
  map->clear();
  require_at_most("MiB held after clear", read_at_rest().held - start.held, 7);  // the table, and idle pages

  insert_keys(*map, 0, entries);
  constexpr u64 prime = 7919;
  for (u64 step = 0; step < entries; ++step) REQUIRE(map->erase(step * prime % entries));
  map.reset();
  require_at_most("MiB held after destruction", read_at_rest().held - start.held, 5);
}

// A node counts until it is reclaimed, and a handle puts that off.
void counts_retired_nodes() {
  constexpr u64 count = 1000;
  const auto map = make_store(library::bubble, shape::records, count);
  insert_keys(*map, 0, count);
  for (u64 key = 0; key < count; ++key) map->keep(key, key);
  map->reclaim();
  const std::size_t full = bubble::memory_usage().used;
  for (u64 key = 0; key < count; ++key) REQUIRE(map->erase(key));
  map->reclaim();
  const std::size_t retired = bubble::memory_usage().used;
  REQUIRE(retired >= full);
  for (u64 key = 0; key < count; ++key) map->release(key);
  map->reclaim();
  REQUIRE(bubble::memory_usage().used + (count * stress::record_bytes) <= retired);
}

// One thread frees what another allocated, and threads exit. A sum of their counts that raced with them could wrap
// around below zero, or lose a thread's share for good.
void beside_writers() {
  constexpr u64 burst = 5000;
  constexpr u64 bursts = 10;
  const reading start = read_at_rest();
  auto map = make_store(library::bubble, shape::records);
  std::atomic<bool> done{false};
  std::thread metrics([&] {
    do {
      const auto usage = bubble::memory_usage();
      REQUIRE(usage.used <= usage.held && static_cast<double>(usage.held) < 256 * mebibyte);
      std::this_thread::yield();
    } while (!done);
  });
  insert_keys(*map, 0, burst);
  for (u64 first = 0; first < bursts * burst; first += burst) {
    std::thread inserter([&] { insert_keys(*map, first + burst, burst); });
    for (u64 key = first; key < first + burst; ++key) REQUIRE(map->erase(key));
    inserter.join();
  }
  done = true;
  metrics.join();
  REQUIRE(read_at_rest().used - start.used >= burst * stress::record_bytes / mebibyte);
  map->reclaim();  // or its erased nodes would wait with the process, and count
  map.reset();
  require_at_most("MiB used after destruction", read_at_rest().used - start.used, 0.01);
}

}  // namespace

case_list usage_cases() {
  return {{"map", [] { follows_a_map(shape::records); }},
          {"hash_map", [] { follows_a_map(shape::locked_records); }},
          {"scattered_nodes.map", [] { leaves_no_scattered_nodes(shape::records); }},
          {"scattered_nodes.hash_map", [] { leaves_no_scattered_nodes(shape::locked_records); }},
          {"retired_nodes", counts_retired_nodes},
          {"beside_writers", beside_writers}};
}

}  // namespace hosts
