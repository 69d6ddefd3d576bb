#include <bubble/memory.hpp>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(scans, both_storages);

constexpr word stable = 10'000;
constexpr word window = 10'000;

// Replaces the oldest of the keys beyond the stable ones.
void churn(any_map& map, word& oldest, word count) {
  for (const word end = oldest + count; oldest < end; ++oldest) {
    drain(map, oldest, oldest + 1);
    fill(map, oldest + window, oldest + window + 1);
  }
}

TEST_P(scans, parked_one_after_another_beside_a_writer_keep_no_table) {
  any_map& map = make(fixed_at(stable + window));
  fill(map, 0, stable + window);
  word oldest = stable;
  std::vector<std::function<std::optional<entry>()>> parked;
  std::vector<std::vector<int>> visits(8, std::vector<int>(stable));
  const auto go_on = [&](std::size_t scan, word steps) {
    for (std::optional<entry> seen; steps-- != 0 && (seen = parked[scan]());) {
      if (seen->first < stable) {
        ++visits[scan][seen->first];
      }
    }
  };
  for (std::size_t scan = 0; scan < visits.size(); ++scan) {
    parked.push_back(map.iterate());
    go_on(scan, 2000 * (scan + 1));
    churn(map, oldest, 3000);
  }
  const table_stats now = map.stats();
  EXPECT_EQ(now.migrations, 0U);
  EXPECT_EQ(now.tables, 1U);
  for (std::size_t scan = 0; scan < visits.size(); ++scan) {
    go_on(scan, ~word{0});
    EXPECT_EQ(visits[scan], std::vector<int>(stable, 1));
  }
}

TEST_P(scans, without_pause_beside_a_writer_rebuild_nothing) {
  any_map& map = make(fixed_at(stable + window));
  fill(map, 0, stable + window);
  word oldest = stable;
  const auto sweep = [&] {
    word seen = 0;
    map.erase_if([&](word key, word) { return seen += key < stable ? 1 : 0, false; });
    ASSERT_EQ(seen, stable);
  };
  run_threads(1, [&](unsigned) { churn(map, oldest, effort(100'000)); }, {sweep});
  EXPECT_EQ(map.stats().migrations, 0U);
}

TEST(a_scan, meets_no_key_twice_although_the_table_advances) {
  for (word seed = 0; seed < effort(300); ++seed) {
    concurrent_map<word, word> map(options{.capacity = 900, .seed = seed, .d = 4, .d_core = 3, .alpha = 1.9});
    word end = 0;
    for (; end < 660; ++end) {
      map.insert(end, 0);
    }
    std::vector<int> visits(950);
    map.for_each([&](word key, word) {
      ASSERT_EQ(++visits[key], 1) << seed;
      if (end < visits.size()) {
        map.insert(end++, 0);
      }
    });
  }
}

// A scan that read the whole table would gather an eighth of its keys, so its memory stands in for its time.
TEST(a_scan, begins_with_a_few_buckets_although_another_is_parked_and_keys_are_stashed) {
  concurrent_map<word, word> map(
      options{.capacity = 50'000, .max_load_factor = 0.99, .seed = test_seed(), .max_walk = 1});
  map.insert(0, 0);
  const auto parked = map.begin();
  for (word key = 1; key % 500 != 0 || map.stats().stash == 0; ++key) {
    ASSERT_TRUE(map.insert(key, 0) && key < map.capacity());
  }
  const std::size_t before = memory_usage().used;
  const auto first = map.begin();
  EXPECT_LT(memory_usage().used - before, 20'000U);
}

template <class Layout>
void disturb_one_scan(word size, double load, word seed) {
  concurrent_map<word, word, hash<word>, std::equal_to<>, std::allocator<word>, Layout> map(
      options{.capacity = size, .max_load_factor = load, .seed = seed});
  const word kept = size / 2;
  for (word key = 0; key < size; ++key) {
    map.insert(key, 0);
  }
  std::vector<int> visits(kept);
  word shown = 0;
  map.for_each([&](word key, word) {
    if (key < kept) {
      ++visits[key];
    }
    const bool now = shown++ == size * (seed % 8) / 8;
    for (word old = kept; now && old < 3 * size; ++old) {
      map.erase(old);
      map.insert(old + size - kept, 0);
    }
  });
  EXPECT_EQ(visits, std::vector<int>(kept, 1)) << size << " keys at load " << load << ", seed " << seed;
}

TEST(a_scan, meets_each_key_once_wherever_evictions_begin) {
  for (word seed = 0; seed < 8; ++seed) {
    for (const word size : {100U, 700U, 5000U, 20'000U}) {
      disturb_one_scan<cache_line_buckets>(size, 0.88, seed);
      disturb_one_scan<cache_line_buckets>(size, 0.95, seed);
      disturb_one_scan<single_slot_buckets>(size, 0.8, seed);
    }
  }
}

BUBBLE_SUITE(a_migration_that_writers_left, collision_free_flavours);

TEST_P(a_migration_that_writers_left, is_finished_by_lookups) {
  any_map& map = make(with_capacity(stable));
  const word end = fill_until_migrating(map, 0);
  for (word key = 0; key < end; ++key) {
    ASSERT_EQ(map.find(key), value_of(key));
  }
  const table_stats now = map.stats();
  EXPECT_EQ(now.tables, 1U);
  EXPECT_EQ(now.retired, 0U) << "the old table was not freed";
}

}  // namespace
}  // namespace bubble::test
