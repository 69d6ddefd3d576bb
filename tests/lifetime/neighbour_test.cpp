#include "support/fixture.hpp"

namespace bubble::test {
namespace {

// Keys 0 and 1 have one hash. A callback on the first that writes the second must not send its call round again.
BUBBLE_SUITE(neighbours, (std::array{flavour::colliding_nodes, flavour::constant_hash, flavour::numbers_in_nodes}));

TEST_P(neighbours, may_be_written_from_a_callback) {
  any_map& map = make();
  fill(map, 0, 1);
  word runs = 0;
  const auto toggle_neighbour = [&] {
    if (++runs < 100 && !map.erase(1)) {
      map.insert(1, 0);
    }
  };
  const auto next = [&](word value) { return toggle_neighbour(), value + 1; };
  EXPECT_TRUE(map.update(0, next));
  EXPECT_FALSE(map.upsert(0, 0, next));
  EXPECT_EQ(map.find(0), value_of(0) + 2);
  EXPECT_TRUE(map.erase_if(0, [&](word) { return toggle_neighbour(), true; }));
  fill(map, 0, 1);
  EXPECT_EQ(map.erase_if([&](word key, word) { return key == 0 && (toggle_neighbour(), true); }), 1U);
  EXPECT_EQ(runs, 4U);
}

TEST_P(neighbours, are_each_visited_once_while_they_are_replaced) {
  any_map& map = make();
  fill(map, 0, 8);
  std::array<word, 8> visits{};
  map.for_each([&](word key, word) {
    ++visits.at(key);
    for (word other = 0; other < visits.size(); ++other) {
      map.fetch_add(other, 1);
    }
    map.reclaim();
  });
  EXPECT_EQ(visits, (std::array<word, 8>{1, 1, 1, 1, 1, 1, 1, 1}));
}

}  // namespace
}  // namespace bubble::test
