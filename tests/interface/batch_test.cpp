#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_set.hpp>
#include <forward_list>
#include <numeric>
#include <ranges>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

// A batch looks ahead only in a map with a table this large.
constexpr std::size_t large = 100'000;

BUBBLE_SUITE(batches, every_flavour);

TEST_P(batches, call_back_once_for_each_key_in_order) {
  for (const std::size_t capacity : {std::size_t{0}, large}) {
    any_map& map = make(with_capacity(capacity));
    fill(map, 0, 20);
    for (const word length : {0U, 1U, 8U, 16U, 17U, 50U}) {
      std::vector<word> keys(length);
      std::iota(keys.begin(), keys.end(), 0);
      std::vector<word> indices;
      map.batch(keys, [&](std::size_t index) { indices.push_back(index); });
      EXPECT_EQ(indices, keys);
    }
    EXPECT_TRUE(holds(map, filled(0, 20)));
  }
}

TEST_P(batches, let_the_callback_erase_the_keys_ahead_and_replace_the_table) {
  any_map& map = make();
  fill(map, 0, 100);
  std::vector<word> keys(100);
  std::iota(keys.begin(), keys.end(), 0);
  word next = 0;
  map.batch(keys, [&](std::size_t index) {
    EXPECT_EQ(index, next++);
    map.erase(index + 5);
    map.reclaim();
    if (index == 30 || index == 60) {
      index == 30 ? map.reserve(large) : map.shrink_to_fit();
    }
  });
  EXPECT_EQ(next, 100U);
  EXPECT_TRUE(holds(map, filled(0, 5)));
}

struct fails_on_seven {
  std::size_t operator()(const std::string& key) const { return key == "7" ? throw std::range_error(key) : key.size(); }
};

TEST(a_batch, leaves_an_exception_from_the_hash_to_the_call_on_that_key) {
  concurrent_set<std::string, fails_on_seven> set(large);
  const std::forward_list<std::string> keys{"1", "22", "7", "333"};
  std::size_t calls = 0;
  set.batch(keys, [&](std::size_t) { ++calls; });
  EXPECT_EQ(calls, 4U);
  EXPECT_THROW(set.insert(keys.begin(), keys.end()), std::range_error);
  EXPECT_EQ(set.size(), 2U);
}

TEST(a_batch, works_on_a_hash_map_whose_entry_is_held) {
  concurrent_hash_map<std::string, int> map(large);
  decltype(map)::accessor held;
  map.insert(held, "held");
  const std::array<std::string_view, 4> keys{"a", "held", "b", "a"};
  map.batch(keys, [&](std::size_t index) {
    if (decltype(map)::accessor entry; index != 1) {
      map.insert(entry, keys[index]);
      ++entry->second;
    }
  });
  held.release();
  EXPECT_TRUE(map == (decltype(map){{"a", 2}, {"b", 1}, {"held", 0}}));
}

TEST(inserting_a_range, makes_each_computed_element_once) {
  concurrent_map<int, int> map(large);
  int made = 0;
  const auto pairs = std::views::iota(0, 40) | std::views::transform([&](int key) { return std::pair(key, made++); });
  EXPECT_EQ(map.insert(pairs.begin(), pairs.end()), 40U);
  EXPECT_EQ(made, 40);
}

TEST(inserting_a_range, never_looks_ahead_of_an_iterator_that_names_no_category) {
  struct read_once {
    using value_type = std::pair<int, int>;
    using difference_type = std::ptrdiff_t;

    const value_type& operator*() const { return current; }
    read_once& operator++() {
      current.first = --*left;
      return *this;
    }
    read_once operator++(int) { return std::exchange(*this, ++read_once(*this)); }
    bool operator==(const read_once& other) const { return current == other.current; }

    int* left = nullptr;
    value_type current;
  };
  int left = 200'000;
  concurrent_map<int, int> map;
  map.insert(read_once{&left, {left, 0}}, read_once{});
  EXPECT_EQ(map.size(), 200'000U);
}

TEST(inserting_a_range, takes_every_pair_when_it_looks_ahead) {
  std::vector<std::pair<const int, int>> pairs;
  pairs.reserve(60);
  for (int index = 0; index < 60; ++index) {
    pairs.emplace_back(index % 50, index);
  }
  concurrent_map<int, int> map(large);
  concurrent_hash_map<int, int> locking(large);
  EXPECT_EQ(map.insert(pairs.begin(), pairs.end()), 50U);
  locking.insert(pairs.begin(), pairs.end());
  EXPECT_EQ(locking.size(), 50U);
  for (const auto& [key, value] : locking) {
    EXPECT_EQ(value, key);
    EXPECT_EQ(map.find(key), key);
  }
}

}  // namespace
}  // namespace bubble::test
