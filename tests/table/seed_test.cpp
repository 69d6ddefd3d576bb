#include "support/fixture.hpp"

namespace bubble::test {
namespace {

// Two maps with one seed order their keys alike, so filling one from the other would crowd one end of its table.
bool moved_from_map_repeats_the_order(const options& given) {
  const auto order_in = [](concurrent_map<word, word>& map) {
    std::vector<word> keys;
    for (word key = 0; key < 100; ++key) {
      map.insert(key, key);
    }
    map.for_each([&](word key, word) { keys.push_back(key); });
    return keys;
  };
  concurrent_map<word, word> source(given);
  concurrent_map<word, word> target(std::move(source));
  return order_in(target) == order_in(source);  // NOLINT(bugprone-use-after-move): it is usable
}

TEST(seeds, a_moved_from_map_has_a_new_one_unless_the_user_gave_it) {
  EXPECT_FALSE(moved_from_map_repeats_the_order({}));
  EXPECT_TRUE(moved_from_map_repeats_the_order({.seed = test_seed()}));
}

}  // namespace
}  // namespace bubble::test
