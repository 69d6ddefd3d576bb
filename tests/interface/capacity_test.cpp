#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(capacity, collision_free_flavours);

void expect_room_for(any_map& map, word entries) {
  const table_stats before = map.stats();
  EXPECT_GE(map.capacity(), entries);
  fill(map, map.size(), map.capacity());
  const table_stats after = map.stats();
  EXPECT_EQ(after.migrations, before.migrations) << entries;
  EXPECT_EQ(after.tables, 1U) << entries;
}

TEST_P(capacity, the_constructor_makes_room_for_any_count) {
  for (word entries = 1; entries < 6000; entries += 1 + (entries / 4)) {
    const auto map = make_owned(with_capacity(entries));
    map->insert(0, 0);
    EXPECT_GE(map->capacity(), entries);
    expect_room_for(*map, entries);
  }
}

TEST_P(capacity, reserve_makes_room_and_keeps_the_entries) {
  any_map& map = make();
  fill_until_migrating(map, 0);
  map.reserve(5003);
  expect_room_for(map, 5003);
  EXPECT_TRUE(holds(map, filled(0, map.size())));
}

TEST_P(capacity, reserve_never_shrinks) {
  any_map& map = make();
  map.reserve(5000);
  map.reserve(10);
  map.reserve(0);
  EXPECT_GE(map.capacity(), 5000U);
}

TEST_P(capacity, is_never_below_the_size) {
  any_map& map = make();
  for (word key = 0; key < 5000; ++key) {
    map.insert(key, key);
    ASSERT_GE(map.capacity(), map.size());
  }
}

TEST_P(capacity, shrink_to_fit_keeps_the_entries_in_a_smaller_table) {
  any_map& map = make();
  fill(map, 0, 10'000);
  drain(map, 1000, 10'000);
  map.shrink_to_fit();
  EXPECT_LE(map.stats().slots, 2000U);
  EXPECT_TRUE(holds(map, filled(0, 1000)));
}

TEST_P(capacity, max_load_factor_sizes_the_table) {
  for (const double load : {0.1, 0.5, 0.9, 0.97, 0.99, 0.999}) {
    const auto map = make_owned(at_load(10'000, load));
    fill(*map, 0, 10'000);
    EXPECT_LE(map->load_factor(), load);
    EXPECT_GE(map->load_factor(), load - 0.002);
  }
}

TEST_P(capacity, max_load_factor_holds_through_growth) {
  any_map& map = make(at_load(0, 0.5));
  for (word key = 0; key < 20'000; ++key) {
    map.insert(key, key);
    ASSERT_LE(map.load_factor(), 0.52) << key;
  }
}

word fill_to_the_brim(any_map& map) {
  word key = 0;
  EXPECT_THROW(for (; key < 100'000; ++key) { map.insert(key, value_of(key)); }, table_full);
  return key;
}

TEST_P(capacity, a_full_fixed_map_refuses_only_new_keys) {
  static_assert(std::derived_from<table_full, std::length_error>);
  any_map& map = make(fixed_at(1000));
  const word end = fill_to_the_brim(map);
  EXPECT_GE(end, 1000U);
  EXPECT_LE(map.stats().slots, 1200U);
  EXPECT_THROW(map.fetch_add(end, 1), table_full);
  EXPECT_FALSE(map.insert(0, 0));
  EXPECT_FALSE(map.insert_or_assign(0, value_of(0)));
  EXPECT_TRUE(holds(map, filled(0, end)));
  drain(map, 0, end - 999);
  EXPECT_TRUE(map.insert(end, 0));
}

TEST_P(capacity, a_fixed_map_keeps_its_room_through_clear_and_shrink_to_fit) {
  any_map& map = make(fixed_at(1000));
  fill(map, 0, 1000);
  map.clear();
  map.shrink_to_fit();
  EXPECT_GE(fill_to_the_brim(map), 1000U);
}

TEST_P(capacity, stats_describe_the_map) {
  any_map& map = make();
  EXPECT_EQ(map.load_factor(), 0.0);
  EXPECT_EQ(map.stats().mean_hit_probes, 0.0);
  map.reserve(5000);
  fill(map, 0, 5000);
  map.reclaim();
  const table_stats stats = map.stats();
  EXPECT_EQ(stats.size, 5000U);
  EXPECT_EQ(stats.capacity, map.capacity());
  EXPECT_EQ(stats.retired, 0U);
  EXPECT_DOUBLE_EQ(map.load_factor(), 5000.0 / static_cast<double>(stats.slots));
  EXPECT_GT(stats.mean_hit_probes, 1.0);
  EXPECT_LT(stats.mean_hit_probes, stats.d_max);
  EXPECT_NEAR(static_cast<double>(stats.bytes) / static_cast<double>(books().bytes()), 1.0, 0.02);
}

}  // namespace
}  // namespace bubble::test
