#include <limits>
#include <string>
#include <string_view>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

enum class colour : std::int8_t { red = -1, green };

static_assert(concurrent_map<int, double>::stores_inline);
static_assert(!concurrent_map<double, int>::stores_inline, "0.0 and -0.0 are equal, but differ in their bits");
static_assert(!concurrent_map<int, std::array<char, 9>>::stores_inline);

template <class Key>
void check_round_trip(std::initializer_list<Key> keys) {
  concurrent_map<Key, int> map;
  static_assert(decltype(map)::stores_inline);
  int index = 0;
  for (const Key key : keys) {
    map.insert(key, index++);
  }
  map.for_each([&](Key key, int position) { index -= key == std::data(keys)[position] ? 1 : 0; });
  EXPECT_EQ(index, 0);
}

TEST(key_types, inline_keys_come_back_as_they_went_in) {
  const int object = 0;
  check_round_trip<int>({0, -1, std::numeric_limits<int>::min(), std::numeric_limits<int>::max()});
  check_round_trip<bool>({false, true});
  check_round_trip<colour>({colour::red, colour::green});
  check_round_trip<const int*>({nullptr, &object});
}

TEST(key_types, an_argument_is_converted_to_the_key_type) {
  concurrent_map<std::int64_t, int> integers;
  integers.insert(-1, 1);
  EXPECT_TRUE(integers.contains(std::int8_t{-1}));
  concurrent_map<double, int> reals;
  reals.insert(0.0, 1);
  EXPECT_TRUE(reals.contains(-0.0));
  EXPECT_TRUE(reals.contains(0));
}

TEST(key_types, a_key_that_does_not_equal_itself_can_still_be_cleared) {
  concurrent_map<double, int> map;
  constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  EXPECT_TRUE(map.insert(nan, 1) && map.insert(nan, 2));
  EXPECT_FALSE(map.contains(nan));
  map.clear();
  EXPECT_TRUE(map.empty());
}

TEST(key_types, wide_integers_keep_their_high_bits) {
  __extension__ using wide = unsigned __int128;
  const auto low_half = [](wide key) { return static_cast<std::size_t>(key); };
  concurrent_map<wide, int, decltype(low_half)> map;
  EXPECT_TRUE(map.insert(1, 1));
  EXPECT_TRUE(map.insert((wide{1} << 64U) + 1, 2));
}

TEST(key_types, a_stateful_hash_and_equality_decide_even_for_integers) {
  struct modulo {
    int divisor;
    std::size_t operator()(int key) const { return static_cast<std::size_t>(key % divisor); }
    bool operator()(int a, int b) const { return a % divisor == b % divisor; }
  };
  concurrent_map<int, int, modulo, modulo> map(0, modulo{10}, modulo{10});
  EXPECT_TRUE(map.insert(3, 1));
  EXPECT_FALSE(map.insert_or_assign(13, 2));
  EXPECT_EQ(map.find(23), 2);
  EXPECT_EQ(map.hash_function().divisor + map.key_eq().divisor, 20);
}

TEST(key_types, a_move_only_key_is_never_copied) {
  concurrent_map<std::unique_ptr<int>, int> map;
  EXPECT_TRUE(map.insert(std::make_unique<int>(7), 1));
  map.for_each([&](const std::unique_ptr<int>& key, int) {
    EXPECT_TRUE(map.update(key, [&](int value) { return value + *key; }));
    EXPECT_EQ(map.extract(key), 8);
  });
  EXPECT_TRUE(map.empty());
}

TEST(key_types, strings_of_any_length_and_content) {
  concurrent_map<std::string, std::size_t> map;
  for (std::size_t length = 0; length < 600; ++length) {
    ASSERT_TRUE(map.insert(std::string(length, '\0'), length));
  }
  for (std::size_t length = 0; length < 600; ++length) {
    ASSERT_EQ(map.find(std::string(length, '\0')), length);
  }
}

TEST(key_types, a_string_is_found_by_a_view_or_a_literal_with_no_allocation) {
  constexpr const char* text = "too long for the small string optimisation";
  constexpr std::string_view view = text;
  concurrent_map<std::string, std::size_t> map;
  EXPECT_EQ(map.insert({{text, 1}, {"short", 2}, {text, 3}}), 2U);
  const auto ignore = [](auto&&...) {};
  int allocations = 0;
  {
    const interposer count([&](site) { ++allocations; });
    EXPECT_TRUE(map.find(view) == 1U && map.contains(text) && map.contains("short") && *map.get(view) == 1U);
    EXPECT_TRUE(map.visit(view, ignore) && map.find_many(std::array{view, view.substr(1)}, ignore) == 1);
    EXPECT_FALSE(map.try_emplace(view, 4U) || map.erase(view.substr(1)));
  }
  EXPECT_EQ(allocations, 0);
  EXPECT_EQ(map.fetch_add(view.substr(1), 5), 0U);
  EXPECT_EQ(map.extract(view.substr(1)), 5U);
}

}  // namespace
}  // namespace bubble::test
