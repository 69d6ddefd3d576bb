#include <bubble/concurrent_set.hpp>
#include <bubble/string_key.hpp>
#include <map>
#include <string>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

TEST(string_keys, of_any_length_and_bytes) {
  concurrent_map<string_key, std::size_t> map;
  std::vector<std::size_t> lengths{70'000, 3'000'000};
  for (std::size_t length = 0; length < 600; ++length) {
    lengths.push_back(length);
  }
  for (const std::size_t length : lengths) {
    ASSERT_TRUE(map.insert(std::string(length, '\0'), length));
  }
  map.for_each([](std::string_view key, std::size_t length) { EXPECT_TRUE(key == std::string(length, '\0')); });
  for (const std::size_t length : lengths) {
    ASSERT_EQ(map.extract(std::string(length, '\0')), length);
  }
  EXPECT_TRUE(map.empty());
}

TEST(string_keys, take_whatever_converts_to_a_view) {
  struct label {
    operator std::string_view() const { return "label"; }
  };
  const std::map<std::string, int> sorted{{"string", 1}};
  concurrent_map<string_key, int> map(sorted.begin(), sorted.end());
  EXPECT_EQ(map.insert({{"literal", 2}, {label{}, 3}}), 2U);
  EXPECT_TRUE(map.emplace(std::string_view("view"), 4));
  EXPECT_EQ(map.fetch_add(label{}, 1), 3);
  EXPECT_EQ(map.find(std::string("view")), 4);
  EXPECT_EQ(map.find_many(std::array{"string", "absent", "literal"}, [](std::size_t, int) {}), 2U);
  EXPECT_EQ(map.erase_if([](auto& key, auto& /*value*/) { return key.starts_with('l'); }), 2U);
}

TEST(string_keys, keep_their_address_while_values_change_and_the_map_grows) {
  struct alignas(128) padded {
    std::string text;
  };
  concurrent_map<string_key, padded> map;
  const auto address_of = [&](std::string_view wanted) {
    const char* address = nullptr;
    map.for_each([&](std::string_view key, const padded& value) {
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(&value) % alignof(padded), 0U);
      address = key == wanted ? key.data() : address;
    });
    return address;
  };
  for (const std::string& key : {std::string("short"), std::string(5000, 'k')}) {
    map.insert(key, padded{"first"});
    const char* const before = address_of(key);
    for (int number = 0; number < 1000; ++number) {
      map.insert_or_assign(key, padded{std::to_string(number)});
      map.try_emplace(std::to_string(number));
    }
    map.shrink_to_fit();
    EXPECT_EQ(static_cast<const void*>(address_of(key)), before);
    EXPECT_EQ(map.get(key)->text, "999");
  }
}

TEST(string_keys, in_a_set_outlast_an_erase_under_a_handle_and_are_copied_by_find) {
  concurrent_set<string_key> set{"one", "two"};
  EXPECT_FALSE(set.emplace(std::string("one")));
  const auto held = set.get("one");
  const std::optional<std::string> copy = set.find("two");
  set.clear();
  set.insert("six");
  EXPECT_EQ(*held, "one");
  EXPECT_EQ(copy, "two");
  EXPECT_FALSE(set.get("one"));
}

TEST(string_keys, are_one_allocation_each_of_a_users_allocator) {
  account books;
  using allocator = counting_allocator<char>;
  {
    concurrent_map<string_key, word, hash<string_key>, std::equal_to<>, allocator> map(100, allocator(books));
    const std::size_t before = books.bytes();
    map.insert(std::string(40, 'k'), 1U);
    EXPECT_EQ(books.bytes() - before, 64U);
  }
  EXPECT_EQ(books.bytes(), 0U);
}

}  // namespace
}  // namespace bubble::test
