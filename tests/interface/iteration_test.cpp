#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(iteration, every_flavour);

TEST_P(iteration, visits_each_key_once_at_every_size) {
  any_map& map = make();
  model expected;
  for (word key = 0; key < 300; ++key) {
    map.insert(key, key);
    expected[key] = key;
    ASSERT_TRUE(contents(map) == expected) << key;
  }
}

TEST_P(iteration, visits_each_key_once_during_a_migration) {
  any_map& map = make(with_capacity(1000));
  const word end = fill_until_migrating(map, 0);
  EXPECT_TRUE(contents(map) == filled(0, end));
}

TEST_P(iteration, the_callback_may_erase_each_key_it_is_shown) {
  any_map& map = make();
  fill(map, 0, 1000);
  map.for_each([&](word key, word) { EXPECT_TRUE(map.erase(key)); });
  EXPECT_TRUE(holds(map, {}));
}

TEST_P(iteration, the_callback_may_grow_the_map_many_times) {
  any_map& map = make();
  fill(map, 0, 100);
  std::vector<int> visits(100);
  word end = 100;
  map.for_each([&](word key, word) {
    if (key < 100) {
      ++visits[key];
      fill(map, end, end + 50);
      end += 50;
    }
  });
  EXPECT_EQ(visits, std::vector<int>(100, 1));
  EXPECT_TRUE(holds(map, filled(0, end)));
}

TEST_P(iteration, shows_no_value_that_was_replaced_before_it_got_there) {
  any_map& map = make();
  fill(map, 0, 100);
  bool first = true;
  map.for_each([&](word key, word value) {
    if (std::exchange(first, false)) {
      map.reserve(5000);
      for (word other = 0; other < 100; ++other) {
        map.insert_or_assign(other, 0);
      }
      map.reclaim();
    } else if (GetParam() != flavour::colliding_nodes) {  // Keys that share a hash are read together.
      EXPECT_EQ(value, 0U) << key;
    }
  });
}

TEST_P(iteration, nests) {
  any_map& map = make();
  fill(map, 0, 30);
  word pairs = 0;
  map.for_each([&](word, word) { map.for_each([&](word, word) { ++pairs; }); });
  EXPECT_EQ(pairs, 900U);
}

}  // namespace
}  // namespace bubble::test
