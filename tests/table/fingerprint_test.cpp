// A lookup first compares only half of each fingerprint, so these keys pass for one another.

#include <bubble/concurrent_map.hpp>
#include <ranges>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

/// Keys whose words have one home in any small table, and differ only in three bits from `shift` on. Those at bits 0
/// and 16 also look like empty slots, whose fingerprints are 0 and 1.
std::vector<word> lookalikes(unsigned shift, word seed) {
  std::vector<word> keys;
  for (word index = 1; index <= 7; ++index) {
    keys.push_back(detail::unmix(0x5555'0000'0000'0000 + (index << shift), detail::make_seed(seed)));
  }
  return keys;
}

/// The last key stays absent, and some of the others find their home used up.
template <class Value>
void expect_told_apart(const std::vector<word>& keys, word others, word seed) {
  concurrent_map<word, Value> map(options{.capacity = 1000, .max_load_factor = 0.99, .seed = seed});
  const auto value_at = [&](word key) {
    word seen = 0;
    map.visit(key, [&](const Value& value) { seen = value[0]; });
    return seen;
  };
  const std::span present = std::span(keys).first(keys.size() - 1);
  for (const word key : present) {
    ASSERT_TRUE(map.insert(key, Value{key}));
  }
  for (word key = 0; key < others; ++key) {
    map.insert(key, Value{});
  }
  for (const word key : present) {
    EXPECT_FALSE(map.contains(keys.back()) || map.erase(keys.back()));
    EXPECT_EQ(value_at(key), key);
    EXPECT_FALSE(map.insert_or_assign(key, Value{~key}));
    EXPECT_EQ(value_at(key), ~key);
  }
  for (const word key : present | std::views::reverse) {
    EXPECT_TRUE(map.erase(key));
    EXPECT_FALSE(map.contains(key));
  }
  EXPECT_EQ(map.size(), others);
}

TEST(fingerprints, keys_that_share_half_of_one_are_told_apart) {
  const word seed = test_seed();
  for (const unsigned shift : {0U, 16U, 32U}) {
    // The table is then nearly empty, nearly full, and in its second phase.
    for (const word others : {0U, 800U, 970U}) {
      SCOPED_TRACE(testing::Message() << "bit " << shift << ", beside " << others << " keys");
      expect_told_apart<std::array<word, 1>>(lookalikes(shift, seed), others, seed);
      expect_told_apart<std::array<word, 3>>(lookalikes(shift, seed), others, seed);
    }
  }
}

}  // namespace
}  // namespace bubble::test
