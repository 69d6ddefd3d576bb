#include <iterator>
#include <list>
#include <map>
#include <string>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

using dictionary = concurrent_map<std::string, std::string>;

TEST(argument_forms, insert_takes_pairs_lists_and_any_range_of_pairs) {
  dictionary map;
  const std::map<std::string, std::string> sorted{{"a", "1"}, {"b", "2"}};
  EXPECT_EQ(map.insert(sorted.begin(), sorted.end()), 2U);
  EXPECT_EQ(map.insert({{"b", "0"}, {"c", "3"}, {"c", "0"}}), 1U);
  EXPECT_TRUE(map.insert(std::pair("d", "4")));
  EXPECT_TRUE(map.insert("e", "5")) << "two pointers are a key and a value, not a range";
  EXPECT_TRUE(map.try_emplace("f", 3U, '6'));
  std::string values;
  const std::list<std::string> keys{"a", "b", "c", "x", "d", "e", "f"};
  EXPECT_EQ(map.find_many(keys, [&](std::size_t, const std::string& value) { values += value; }), 6U);
  EXPECT_EQ(values, "12345666");
}

TEST(argument_forms, a_map_can_be_built_from_a_list_or_a_range) {
  const dictionary listed({{"a", "1"}, {"b", "2"}, {"a", "0"}}, with_capacity(1000));
  EXPECT_TRUE(listed.size() == 2 && listed.find("a") == "1" && listed.capacity() >= 1000);
  const std::map<std::string, std::string> sorted{{"a", "1"}, {"b", "2"}};
  EXPECT_EQ(dictionary(sorted.begin(), sorted.end()).find("b"), "2");
}

TEST(argument_forms, a_range_of_move_iterators_is_moved_from) {
  concurrent_map<int, std::unique_ptr<int>> map;
  std::array entries{std::pair(1, std::make_unique<int>(10)), std::pair(1, std::make_unique<int>(11))};
  EXPECT_EQ(map.insert(std::make_move_iterator(entries.begin()), std::make_move_iterator(entries.end())), 1U);
  EXPECT_EQ(**map.get(1), 10);
  EXPECT_NE(entries[1].second, nullptr);
}

TEST(argument_forms, callbacks_may_be_move_only_and_are_called_in_place) {
  dictionary map;
  map.insert("a", "1");
  struct counter {
    bool operator()(const std::string&, const std::string& = {}) { return ++calls < 0; }
    int calls = 0;
    std::unique_ptr<int> not_copyable;
  } count;
  map.visit("a", count);
  map.for_each(count);
  map.erase_if("a", count);
  map.erase_if(count);
  EXPECT_EQ(count.calls, 4);
}

template <class Map>
void check_handle(const typename Map::key_type& key, const typename Map::mapped_type& value) {
  static_assert(!std::is_copy_constructible_v<typename Map::handle>);
  Map map;
  map.insert(key, value);
  std::array<typename Map::handle, 2> held;
  EXPECT_FALSE(held[0]);
  held[0] = map.get(key);
  held[1] = std::move(held[0]);
  EXPECT_FALSE(held[0]);
  std::swap(held[1], held[1]);
  ASSERT_TRUE(held[1]);
  EXPECT_EQ(*held[1].operator->(), value);
  held[1].reset();
  EXPECT_FALSE(held[1]);
}

TEST(argument_forms, handles_move_and_reset_alike_in_both_storages) {
  check_handle<concurrent_map<int, int>>(1, 2);
  check_handle<dictionary>("a", "b");
}

}  // namespace
}  // namespace bubble::test
