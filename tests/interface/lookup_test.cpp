#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(lookup, every_flavour);

TEST_P(lookup, an_empty_map_finds_nothing) {
  const any_map& map = make();
  EXPECT_EQ(map.find(0), std::nullopt);
  EXPECT_FALSE(map.contains(0));
  EXPECT_FALSE(map.visit(0, [](word) { FAIL(); }));
  EXPECT_FALSE(map.get(0));
  EXPECT_EQ(map.find_many(std::array<word, 2>{0, 1}, [](std::size_t, word) { FAIL(); }), 0U);
  EXPECT_TRUE(map.empty());
  EXPECT_TRUE(holds(map, {}));
}

TEST_P(lookup, every_way_of_reading_sees_the_value) {
  any_map& map = make();
  map.insert(4, 70);
  std::vector<word> visited;
  EXPECT_TRUE(map.visit(4, [&](word value) { visited.push_back(value); }));
  EXPECT_EQ(visited, std::vector<word>{70});
  EXPECT_EQ(map.find(4), 70U);
  EXPECT_TRUE(map.contains(4));
  EXPECT_EQ(map.get(4)(), 70U);
  EXPECT_FALSE(map.contains(5));
}

TEST_P(lookup, no_key_or_value_is_reserved) {
  any_map& map = make();
  model expected;
  for (unsigned bit = 0; bit < 64; ++bit) {
    const word power = word{1} << bit;
    for (const word extreme : {power, power - 1, ~power, ~(power - 1)}) {
      ASSERT_EQ(map.insert(extreme, extreme), expected.emplace(extreme, extreme).second) << extreme;
    }
  }
  EXPECT_TRUE(holds(map, expected));
}

// A slot keeps only part of its key, so keys that differ in one bit must still be told apart.
TEST_P(lookup, a_key_never_matches_its_neighbours) {
  any_map& map = make();
  constexpr word key = 0x0123'4567'89AB'CDEF;
  map.insert(key, 1);
  for (unsigned bit = 0; bit < 64; ++bit) {
    EXPECT_FALSE(map.contains(key ^ (word{1} << bit))) << bit;
  }
}

TEST_P(lookup, find_many_reports_each_hit_once_for_any_batch_length) {
  any_map& map = make();
  const word end = fill_until_migrating(map, 0);
  for (word length = 0; length < 140; ++length) {
    std::vector<word> keys;
    model expected;
    for (word index = 0; index < length; ++index) {
      keys.push_back(index / 2 * 37 % (2 * end));
      if (keys.back() < end) {
        expected[index] = value_of(keys.back());
      }
    }
    model reported;
    const std::size_t hits = map.find_many(keys, [&](std::size_t index, word value) { reported[index] += value; });
    ASSERT_EQ(hits, expected.size());
    ASSERT_TRUE(reported == expected) << length;
  }
}

}  // namespace
}  // namespace bubble::test
