#include <bubble/concurrent_set.hpp>
#include <map>
#include <set>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(iterators, every_flavour);

TEST_P(iterators, may_be_parked_by_the_hundred_and_go_on_in_another_thread) {
  any_map& map = make();
  fill(map, 0, 100);
  std::vector<std::function<std::optional<entry>()>> parked;
  while (parked.size() < 3 * max_guards) {
    parked.push_back(map.iterate());
  }
  fill(map, 100, 2000);
  run_on_another_thread([&] {
    for (const auto& next : parked) {
      std::vector<int> visits(2000);
      while (const std::optional seen = next()) {
        ASSERT_EQ(seen->second, value_of(seen->first));
        ++visits[seen->first];
      }
      ASSERT_EQ(std::count(visits.begin(), visits.begin() + 100, 1), 100);
    }
  });
}

using texts = concurrent_map<std::string, std::string>;
static_assert(std::ranges::input_range<texts> && std::ranges::input_range<texts::range_type>);
static_assert(std::ranges::input_range<concurrent_map<int, std::unique_ptr<int>>>);

TEST(an_iterator, works_as_those_of_the_standard_library_do) {
  const std::map<std::string, std::string> expected{{"a", "1"}, {"b", "2"}, {"c", "3"}};
  const texts map(expected.begin(), expected.end());
  EXPECT_EQ((std::map<std::string, std::string>(map.begin(), map.end())), expected);
  EXPECT_EQ(texts(map.begin(), map.end()).size(), 3U);
  EXPECT_EQ(std::ranges::count_if(map, [](const auto& each) { return each.second != "2"; }), 2);
  std::vector<std::pair<std::string, std::string>> seen;
  for (auto at = map.cbegin(); at != map.cend();) {
    seen.push_back(*at++);
  }
  EXPECT_EQ(std::map(seen.begin(), seen.end()), expected);
  const texts none;
  EXPECT_TRUE(none.begin() == none.end() && none.range().empty());
}

TEST(an_iterator, keeps_its_entry_alive) {
  texts map{{std::string(30, 'k'), std::string(30, 'v')}};
  for (auto&& [key, value] : map) {
    map.clear();
    map.insert(std::string(30, 'x'), std::string(30, 'y'));
    EXPECT_EQ(key + value, std::string(30, 'k') + std::string(30, 'v'));
    break;
  }
}

TEST(an_iterator, reaches_the_end_with_its_copies_and_may_then_outlive_the_map) {
  concurrent_set<string_key>::iterator first;
  concurrent_set<string_key> set({"one", "two"}, with_capacity(100'000));
  first = set.begin();
  const auto before = first++;
  set.erase(*before);
  set.reclaim();
  set.insert("six");
  EXPECT_NE(*before, "six");
  EXPECT_GE(std::distance(first, set.end()), 1);
  EXPECT_TRUE(first == set.end());
}

// Splits as far as it may, and begins each part before it goes on with any.
template <class Range>
void begin_parts(Range range, std::vector<typename Range::iterator>& parts) {
  struct split {};
  while (range.is_divisible()) {
    begin_parts(Range(range, split{}), parts);
  }
  parts.push_back(range.begin());
}

TEST(a_range, has_each_key_in_one_part_although_the_set_grows) {
  concurrent_set<string_key> set;
  std::multiset<std::string> expected;
  for (int key = 0; key < 5000; ++key) {
    set.insert(*expected.insert(std::to_string(key)));
  }
  std::vector<decltype(set)::iterator> parts;
  begin_parts(set.range(), parts);
  EXPECT_GE(parts.size(), 8U);
  EXPECT_FALSE(set.range(5000).is_divisible());

  std::multiset<std::string> seen;
  for (auto& at : parts) {
    for (; at != set.end(); ++at) {
      if (!at->starts_with('+')) {
        set.insert('+' + *seen.emplace(*at));
      }
    }
  }
  EXPECT_EQ(seen, expected);
}

}  // namespace
}  // namespace bubble::test
