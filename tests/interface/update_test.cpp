#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(updating, every_flavour);

word doubled(word value) { return value * 2; }

TEST_P(updating, update_changes_only_a_present_key) {
  any_map& map = make();
  map.insert(1, 10);
  EXPECT_TRUE(map.update(1, doubled));
  EXPECT_FALSE(map.update(2, doubled));
  EXPECT_TRUE(holds(map, {{1, 20}}));
}

TEST_P(updating, upsert_inserts_the_initial_value_untouched_and_then_updates) {
  any_map& map = make();
  EXPECT_TRUE(map.upsert(1, 5, doubled));
  EXPECT_EQ(map.find(1), 5U);
  EXPECT_FALSE(map.upsert(1, 99, doubled));
  EXPECT_EQ(map.find(1), 10U);
}

TEST_P(updating, compare_exchange_reports_the_value_that_it_met) {
  any_map& map = make();
  map.insert(1, 10);
  word expected = 9;
  EXPECT_FALSE(map.compare_exchange(1, expected, 11));
  EXPECT_EQ(expected, 10U);
  EXPECT_TRUE(map.compare_exchange(1, expected, 11));
  EXPECT_EQ(expected, 10U);
  EXPECT_TRUE(holds(map, {{1, 11}}));
}

TEST_P(updating, compare_exchange_leaves_an_absent_key_absent) {
  any_map& map = make();
  word expected = 0;
  EXPECT_FALSE(map.compare_exchange(1, expected, 11));
  EXPECT_EQ(expected, 0U);
  EXPECT_TRUE(map.empty());
}

TEST_P(updating, fetch_add_counts_from_zero_and_wraps) {
  any_map& map = make();
  EXPECT_EQ(map.fetch_add(1, 5), 0U);
  EXPECT_EQ(map.fetch_add(1, ~word{0}), 5U);
  EXPECT_EQ(map.fetch_add(2, 0), 0U);
  EXPECT_TRUE(holds(map, {{1, 4}, {2, 0}}));
}

}  // namespace
}  // namespace bubble::test
