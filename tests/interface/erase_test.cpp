#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(erasing, every_flavour);

TEST_P(erasing, removes_one_key_once) {
  for (word victim = 0; victim < 4; ++victim) {  // Each place in a list of colliding keys.
    any_map& map = make();
    EXPECT_FALSE(map.erase(victim));
    fill(map, 0, 4);
    EXPECT_TRUE(map.erase(victim));
    EXPECT_FALSE(map.erase(victim));
    model rest = filled(0, 4);
    rest.erase(victim);
    EXPECT_TRUE(holds(map, rest));
  }
}

TEST_P(erasing, erase_if_asks_about_the_current_value) {
  any_map& map = make();
  map.insert(1, 10);
  EXPECT_FALSE(map.erase_if(2, [](word) { return true; }));
  EXPECT_FALSE(map.erase_if(1, [](word value) { return value != 10; }));
  EXPECT_TRUE(map.erase_if(1, [](word value) { return value == 10; }));
  EXPECT_TRUE(map.empty());
}

TEST_P(erasing, extract_returns_the_value) {
  any_map& map = make();
  map.insert(1, 10);
  EXPECT_EQ(map.extract(1), 10U);
  EXPECT_EQ(map.extract(1), std::nullopt);
  EXPECT_TRUE(map.empty());
}

TEST_P(erasing, erase_if_over_the_map_counts_what_it_erased) {
  any_map& map = make();
  fill(map, 0, 1000);
  EXPECT_EQ(map.erase_if([](word key, word value) { return key >= 301 && value == value_of(key); }), 699U);
  EXPECT_TRUE(holds(map, filled(0, 301)));
}

TEST_P(erasing, clear_empties_a_map_in_any_state) {
  any_map& map = make();
  map.clear();
  fill_until_migrating(map, 0);
  map.clear();
  EXPECT_TRUE(holds(map, {}));
  fill(map, 0, 500);
  EXPECT_TRUE(holds(map, filled(0, 500)));
}

}  // namespace
}  // namespace bubble::test
