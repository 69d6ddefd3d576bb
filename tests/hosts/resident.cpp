// Memory as the kernel counts it, with std::allocator: resident CASE. Each case has a process to itself.

#include <bubble/concurrent_map.hpp>

#include <array>
#include <atomic>
#include <cstdint>
#include <cstdio>
#include <fstream>
#include <functional>
#include <map>
#include <string>
#include <thread>
#include <vector>

#include "require.hpp"

namespace {

using u64 = std::uint64_t;
using record = std::array<u64, 4>;
using records = bubble::concurrent_map<u64, record>;

constexpr double mebibyte = 1 << 20U;

double resident() {
  std::ifstream status("/proc/self/smaps_rollup");
  double kibibytes = 0;
  for (std::string word; status >> word && word != "Anonymous:";) {
  }
  REQUIRE(status >> kibibytes);
  return kibibytes * 1024;
}

void require_growth(double before, double most, double units = 1) {
  const double each = (resident() - before) / units;
  std::printf("%.1f bytes, of at most %.1f\n", each, most);
  REQUIRE(each <= most);
}

template <class Map, class MakeKey>
void fill(Map& map, u64 count, MakeKey key, typename Map::mapped_type value = {}) {
  for (u64 i = 0; i < count; ++i) map.insert_or_assign(key(i), value);
}

u64 number(u64 i) { return i; }

auto text(std::size_t length) {
  return [=](u64 i) {
    std::string key = std::to_string(i);
    key.resize(length, '/');
    return key;
  };
}

constexpr u64 entries = 2'000'000;

template <class Map, class MakeKey>
void bytes_an_entry(MakeKey key, double most, int replacements = 0, double most_replaced = 0) {
  const double before = resident();
  Map map(entries);
  fill(map, entries, key);
  require_growth(before, most, entries);
  for (int round = 0; round < replacements; ++round) {
    fill(map, entries, key);
    require_growth(before, most_replaced, entries);
  }
  map.clear();
  map.shrink_to_fit();
  require_growth(before, mebibyte);
}

struct uuid_hash {
  std::size_t operator()(const std::array<u64, 2>& key) const { return key[0]; }
};

// Nodes that one thread frees must come back to the thread that allocates: 96 MB of them pass.
void producer_and_consumer() {
  constexpr u64 total = 3'000'000;
  constexpr u64 window = 20'000;
  const double before = resident();
  records map;
  std::atomic<u64> erased{0};
  std::thread consumer([&] {
    for (u64 key = 0; key < total; erased.store(++key, std::memory_order_relaxed)) {
      while (!map.erase(key)) std::this_thread::yield();
    }
  });
  for (u64 key = 0; key < total; ++key) {
    while (key > erased.load(std::memory_order_relaxed) + window) std::this_thread::yield();
    map.insert(key, record{});
  }
  consumer.join();
  require_growth(before, 4 * mebibyte);
}

// Each thread ends with retired nodes, free nodes and a handle's cells.
void short_lived_writers() {
  records map;
  const auto wave = [&] {
    std::vector<std::jthread> threads;
    while (threads.size() < 8) {
      threads.emplace_back([&] {
        const auto held = map.get(0);
        fill(map, 300, number);
      });
    }
  };
  wave();
  const double before = resident();
  for (int round = 0; round < 500; ++round) wave();
  require_growth(before, mebibyte);
}

// Bursts of handles, with no write to make a scan find their cells free again.
void bursts_of_handles() {
  const records map{{0, record{}}};
  const double before = resident();
  for (int round = 0; round < 2000; ++round) {
    std::array<records::handle, 300> held;
    for (records::handle& each : held) each = map.get(0);
  }
  require_growth(before, mebibyte);
}

// The first shrink can free no slab, since each has survivors. That must not put the second off.
void shrinking_in_steps() {
  constexpr u64 count = 200'000;
  const double before = resident();
  bubble::concurrent_map<u64, std::array<u64, 32>> map;
  fill(map, count, number);
  for (const u64 spacing : {u64{20}, count}) {
    map.erase_if([=](u64 key, const auto& /*value*/) { return key % spacing != 0; });
    map.shrink_to_fit();
  }
  require_growth(before, 3 * mebibyte);
}

// Beyond the pool's classes, so each has a block of its own.
void long_keys() {
  const double before = resident();
  bubble::concurrent_map<bubble::string_key, u64> map;
  const std::string characters(60'000, 'k');
  fill(map, 3000, [&](u64 i) { return std::string_view(characters).substr(0, 300 + (i * 19)); });
  map.clear();
  map.shrink_to_fit();
  require_growth(before, 3 * mebibyte);
}

// The bounds are what version 0.1 took, with a malloc for each node.
template <class Map, class MakeKey>
void small_maps(MakeKey key, u64 each, double most) {
  constexpr std::size_t count = 10'000;
  const double before = resident();
  std::vector<Map> maps(count);
  for (Map& map : maps) fill(map, each, key);
  require_growth(before, most, count);
  maps = std::vector<Map>();
  require_growth(before, 4 * mebibyte);
}

}  // namespace

int main(int argc, char** argv) {
  using bubble::concurrent_map;
  using pairs = concurrent_map<std::string, std::string>;
  const auto uuid = [](u64 i) { return std::array<u64, 2>{i, i}; };
  const std::map<std::string, std::function<void()>> cases{
      {"record", [] { bytes_an_entry<records>(number, 54, 3, 58); }},
      {"uuid", [&] { bytes_an_entry<concurrent_map<std::array<u64, 2>, u64, uuid_hash>>(uuid, 52); }},
      {"name", [] { bytes_an_entry<concurrent_map<std::string, u64>>(text(12), 68); }},
      {"string_key", [] { bytes_an_entry<concurrent_map<bubble::string_key, u64>>(text(40), 84); }},
      {"producer_and_consumer", producer_and_consumer},
      {"short_lived_writers", short_lived_writers},
      {"bursts_of_handles", bursts_of_handles},
      {"shrinking_in_steps", shrinking_in_steps},
      {"long_keys", long_keys},
      {"one_record", [] { small_maps<records>(number, 1, 3457); }},
      {"ten_records", [] { small_maps<records>(number, 10, 4033); }},
      {"one_pair", [] { small_maps<pairs>(text(8), 1, 3489); }},
      {"ten_pairs", [] { small_maps<pairs>(text(8), 10, 4353); }}};
  REQUIRE(argc == 2 && cases.contains(argv[1]));
  cases.at(argv[1])();
}
