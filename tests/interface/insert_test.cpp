#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(inserting, every_flavour);

TEST_P(inserting, keeps_the_first_value) {
  any_map& map = make();
  EXPECT_TRUE(map.insert(1, 10));
  EXPECT_TRUE(map.try_emplace(2, 20));
  EXPECT_FALSE(map.insert(2, 0));
  EXPECT_FALSE(map.try_emplace(1, 0));
  EXPECT_TRUE(holds(map, {{1, 10}, {2, 20}}));
}

TEST_P(inserting, insert_or_assign_keeps_the_last_value) {
  any_map& map = make();
  EXPECT_TRUE(map.insert_or_assign(1, 10));
  EXPECT_FALSE(map.insert_or_assign(1, 11));
  EXPECT_TRUE(holds(map, {{1, 11}}));
}

TEST_P(inserting, a_range_counts_insertions_not_attempts) {
  any_map& map = make();
  map.insert(3, 30);
  const std::vector<entry> entries{{1, 10}, {2, 20}, {1, 11}, {3, 31}, {2, 21}};
  EXPECT_EQ(map.insert_range(entries), 2U);
  EXPECT_EQ(map.insert_range({}), 0U);
  EXPECT_TRUE(holds(map, {{1, 10}, {2, 20}, {3, 30}}));
}

TEST_P(inserting, a_range_of_duplicates_fits_a_small_fixed_map) {
  any_map& map = make(fixed_at(10));
  EXPECT_EQ(map.insert_range(std::vector<entry>(1000, {1, 10})), 1U);
}

TEST_P(inserting, a_present_key_costs_no_allocation) {
  any_map& map = make();
  map.insert(1, 10);
  const std::size_t before = books().bytes_ever();
  map.insert(1, 11);
  map.try_emplace(1, 12);
  EXPECT_EQ(books().bytes_ever(), before);
}

TEST_P(inserting, the_map_grows_from_empty) {
  any_map& map = make();
  fill(map, 0, 20'000);
  EXPECT_TRUE(holds(map, filled(0, 20'000)));
}

}  // namespace
}  // namespace bubble::test
