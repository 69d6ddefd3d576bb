// Sixteen threads meet at the growth of a map that has an allocator of its own. They must not each make a next table.

#include <unistd.h>

#include <algorithm>
#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_map.hpp>
#include <concepts>
#include <cstddef>
#include <memory>
#include <mutex>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#include "cases.hpp"
#include "interposed.hpp"

namespace hosts {
namespace {

/// Counts the bytes in blocks that are large enough to be tables.
class table_ledger {
 public:
  struct totals {
    double now = 0;
    double highest = 0;
    double largest_block = 0;
  };

  void allocated(std::size_t bytes) {
    if (bytes < least_table) return;
    add(static_cast<double>(bytes));
    usleep(20'000);  // as long as zeroing a large table takes, which lets the other threads catch up
  }
  void freed(std::size_t bytes) {
    if (bytes >= least_table) add(-static_cast<double>(bytes));
  }
  totals read() {
    const std::lock_guard lock(mutex_);
    return totals_;
  }

 private:
  static constexpr std::size_t least_table = 256 << 10U;

  void add(double bytes) {
    const std::lock_guard lock(mutex_);
    totals_.now += bytes;
    totals_.highest = std::max(totals_.highest, totals_.now);
    totals_.largest_block = std::max(totals_.largest_block, bytes);
  }

  std::mutex mutex_;
  totals totals_;
} ledger;

template <class T>
  requires std::is_object_v<T>
struct counting_allocator {
  using value_type = T;

  counting_allocator() = default;
  template <class Other>
    requires std::is_object_v<Other>
  counting_allocator(const counting_allocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) {
    ledger.allocated(count * sizeof(T));
    return std::allocator<T>().allocate(count);
  }
  void deallocate(T* block, std::size_t count) {
    std::allocator<T>().deallocate(block, count);
    ledger.freed(count * sizeof(T));
  }
  bool operator==(const counting_allocator&) const = default;
};

using entry = std::pair<const u64, u64>;

// The map grows just once, so a slow reader cannot add an older table to the count.
template <std::constructible_from<std::size_t> Map>
void grow_together() {
  constexpr unsigned thread_count = 16;
  constexpr u64 reserved = 30'000;
  constexpr u64 total = reserved * 8 / 5;
  stop_clocks();  // so that no thread can seem to have stopped, however busy the machine is
  Map map(reserved);
  for (u64 key = 0; key < reserved; ++key) REQUIRE(map.insert(entry(key, key)));
  const double old_table = ledger.read().now;

  stress::barrier together(thread_count);
  const auto insert = [&](u64 first) {
    together.wait();
    for (u64 key = first; key < total; key += thread_count) REQUIRE(map.insert(entry(key, key)));
  };
  std::vector<std::thread> threads;
  while (threads.size() < thread_count) threads.emplace_back(insert, reserved + threads.size());
  for (std::thread& thread : threads) thread.join();

  const table_ledger::totals tables = ledger.read();
  REQUIRE(map.size() == total && old_table > 0 && tables.largest_block > old_table);
  require_at_most("next tables at once", (tables.highest - old_table) / tables.largest_block, 2);
}

}  // namespace

case_list growth_cases() {
  using allocator = counting_allocator<entry>;
  return {{"map", grow_together<bubble::concurrent_map<u64, u64, bubble::hash<u64>, std::equal_to<>, allocator>>},
          {"hash_map", grow_together<bubble::concurrent_hash_map<u64, u64, bubble::hash_compare<u64>, allocator>>}};
}

}  // namespace hosts
