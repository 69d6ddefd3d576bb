#include <bubble/concurrent_set.hpp>
#include <set>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

struct shade {
  bool operator==(const shade&) const = default;
};

}  // namespace
}  // namespace bubble::test

template <>
struct std::hash<std::pair<bubble::test::shade, int>> {
  std::size_t operator()(const std::pair<bubble::test::shade, int>& /*key*/) const { return 77; }
};

namespace bubble::test {
namespace {

template <class MakeKey>
void expect_distinct_hashes(MakeKey make) {
  std::set<std::size_t> hashes;
  for (word left = 0; left < 40; ++left) {
    for (word right = 0; right < 40; ++right) {
      hashes.insert(hash<decltype(make(0, 0))>{}(make(left, right)));
    }
  }
  EXPECT_EQ(hashes.size(), 1600U);
}

TEST(composite_keys, differ_in_every_part_and_in_their_order) {
  __extension__ using wide = unsigned __int128;
  expect_distinct_hashes([](word left, word right) { return std::pair(left, right); });
  expect_distinct_hashes([](word left, word right) { return std::array{left, right}; });
  expect_distinct_hashes([](word left, word right) { return (wide{left} << 64U) | right; });
  expect_distinct_hashes([](word left, word right) { return std::array{std::to_string(left), std::to_string(right)}; });
  expect_distinct_hashes([](word left, word right) { return std::tuple(std::pair(left, 0.5), std::to_string(right)); });
}

TEST(composite_keys, need_no_hash_of_the_users) {
  concurrent_set<std::tuple<int, std::string>> set{{1, "a"}, {1, "b"}};
  EXPECT_TRUE(set.contains({1, "a"}));
  EXPECT_FALSE(set.contains({2, "a"}));
}

TEST(composite_keys, use_the_users_std_hash_first) {
  EXPECT_EQ((hash<std::pair<shade, int>>{}({})), 77U);
  static_assert(!std::invocable<hash<std::pair<shade, long>>, std::pair<shade, long>>);
}

}  // namespace
}  // namespace bubble::test
