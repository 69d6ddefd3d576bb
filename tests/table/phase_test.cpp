#include <algorithm>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(phases, both_layouts);

TEST_P(phases, a_default_map_advances_before_it_grows) {
  for (const word entries : {word{100}, word{50'000}}) {  // those between are roomy, and grow first
    any_map& map = make(with_capacity(entries));
    fill(map, 0, 1);
    const table_stats first = map.stats();
    table_stats last = first;
    for (table_stats now = first; now.slots == first.slots && now.tables == 1; now = map.stats()) {
      ASSERT_GE(now.d_max, last.d_max);
      last = now;
      fill(map, now.size, now.size + 1 + (entries / 200));
    }
    EXPECT_GT(last.d_max, first.d_max) << entries;
    EXPECT_GT(last.size * 100, last.slots * 90) << entries;
    EXPECT_TRUE(holds(map, filled(0, map.size())));
    EXPECT_EQ(map.stats().d_max, first.d_max) << "the next table starts in the first phase";
  }
}

TEST(small_tables, are_roomy_unless_the_user_has_chosen_a_load_or_a_limit) {
  using map = concurrent_map<word, word>;
  EXPECT_EQ(map(1000).stats().slots, 2000U);
  EXPECT_LE(map(at_load(1000, 0.9)).stats().slots, 1120U);
  EXPECT_LE(map(fixed_at(1000)).stats().slots, 1140U);
  map growing;
  for (word key = 0; key < 40'000; ++key) {
    growing.insert(key, key);
    ASSERT_TRUE(key < 128 || growing.load_factor() <= 0.75) << key;
  }
}

TEST_P(phases, d_bounds_the_advances) {
  options settings = at_load(5000, 0.9);
  settings.d = 3;
  any_map& map = make(settings);
  fill(map, 0, 5000);
  EXPECT_LE(map.stats().d_max, 3U);
}

// A collapse would show as a filling stash and then a migration.
TEST_P(phases, churn_at_high_load_neither_collapses_nor_grows) {
  const word entries = scaled(4000);
  for (const double load : {0.97, 0.99}) {
    SCOPED_TRACE(load);
    any_map& map = make(at_load(entries, load));
    fill(map, 0, entries);
    const table_stats before = map.stats();
    std::size_t most_stashed = 0;
    for (word oldest = 0; oldest < 20 * entries; ++oldest) {
      drain(map, oldest, oldest + 1);
      fill(map, oldest + entries, oldest + entries + 1);
      if (oldest % entries == 0) {
        most_stashed = std::max(most_stashed, map.stats().stash);
      }
    }
    EXPECT_LE(most_stashed, 4U);
    EXPECT_EQ(map.stats().migrations, before.migrations);
    EXPECT_NEAR(map.load_factor(), load, 0.002);
    EXPECT_TRUE(holds(map, filled(20 * entries, 21 * entries)));
  }
}

TEST_P(phases, the_stash_fills_with_short_walks_and_drains_again) {
  options settings = at_load(4000, 0.99);
  settings.max_walk = 1;
  any_map& map = make(settings);
  word end = 0;
  for (; end < 4000 && map.stats().stash < 2; ++end) {
    fill(map, end, end + 1);
  }
  const table_stats stashed = map.stats();
  ASSERT_GE(stashed.stash, 2U);
  EXPECT_TRUE(holds(map, filled(0, end)));

  // Updating every key keeps the stashed ones in play, whichever they are.
  model expected = filled(0, end);
  for (auto& [key, value] : expected) {
    ASSERT_EQ(map.fetch_add(key, 1), value++);
  }
  for (word key = 0; key < end / 2; ++key) {
    map.erase(key);
    expected.erase(key);
  }
  for (word key = end; key < end + 500; ++key) {
    fill(map, key, key + 1);
    drain(map, key, key + 1);
  }
  EXPECT_EQ(map.stats().stash, 0U);
  EXPECT_EQ(map.stats().migrations, stashed.migrations);
  EXPECT_TRUE(holds(map, expected));
}

TEST_P(phases, no_insert_pays_for_a_whole_migration) {
  any_map& map = make(with_capacity(50'000));
  fill(map, 0, 50'000);
  const word end = fill_until_migrating(map, 50'000);
  fill(map, end, end + 10);
  EXPECT_EQ(map.stats().tables, 2U);
  fill(map, end + 10, end + 20'000);
  EXPECT_EQ(map.stats().tables, 1U);
}

}  // namespace
}  // namespace bubble::test
