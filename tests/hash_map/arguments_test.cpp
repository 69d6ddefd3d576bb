// Which keys and values the inserts of concurrent_hash_map take, and what becomes of them.

#include "maps.hpp"

namespace bubble::test {
namespace {

using box = std::unique_ptr<word>;

box box_of(word number) { return std::make_unique<word>(number); }

// Boxes compare by content, and a number may stand for one.
struct by_content {
  using is_transparent = void;
  static word number_in(word key) { return key; }
  static word number_in(const box& key) { return *key; }
  static std::size_t hash(const auto& key) { return number_in(key); }
  static bool equal(const auto& left, const auto& right) { return number_in(left) == number_in(right); }
};

template <class Key, class T, class HashCompare>
using accounted_map = concurrent_hash_map<Key, T, HashCompare, counting_allocator<std::pair<const Key, T>>>;
using box_map = accounted_map<box, box, by_content>;

// Runs `rival` when `call` allocates its node, which is after it has found its key absent.
void lose_race(const std::function<void()>& rival, const std::function<void()>& call) {
  bool has_run = false;
  const interposer step_in([&](site where) {
    if (where == site::allocation && !std::exchange(has_run, true)) {
      rival();
    }
  });
  call();
  EXPECT_TRUE(has_run);
}

class hash_map_arguments : public testing::Test {
 protected:
  word value_at(word key) {
    word found = 0;
    boxes.cvisit(key, [&](const auto& entry) { found = *entry.second; });
    return found;
  }

  std::function<void()> rival_for(word key) {
    return [this, key] { EXPECT_TRUE(boxes.try_emplace(box_of(key), box_of(99))); };
  }

  account books;
  box_map boxes{box_map::allocator_type(books)};
};

// Like an intrusive pointer, it takes over a raw one, and can be assigned from one.
struct adopter {
  adopter(tracked* given) : owned(given) {}
  std::unique_ptr<tracked> owned;
};

TEST_F(hash_map_arguments, that_are_raw_pointers_are_taken_over_only_once) {
  accounted_map<word, adopter, by_content> map{counting_allocator<char>(books)};
  auto* const given = new tracked(1);
  lose_race([&] { map.try_emplace(word{1}, nullptr); }, [&] { EXPECT_FALSE(map.insert_or_assign(word{1}, given)); });
  EXPECT_EQ(map.cvisit(word{1}, [](const auto& entry) { EXPECT_EQ(entry.second.owned->number(), 1U); }), 1U);
}

TEST_F(hash_map_arguments, keep_a_key_from_going_back_into_a_value_that_was_consumed) {
  struct consumer {
    explicit consumer(std::shared_ptr<box>&& spent) { spent.reset(); }
  };
  accounted_map<box, consumer, by_content> map{counting_allocator<char>(books)};
  // The deleter leaves the key in place, so that the test can look at it.
  box key = box_of(1);
  std::shared_ptr<box> owner(&key, [](box* /*freed*/) {});
  lose_race([&] { map.try_emplace(box_of(1), std::shared_ptr<box>()); },
            [&] { EXPECT_FALSE(map.try_emplace(std::move(*owner), std::move(owner))); });
  EXPECT_EQ(key, nullptr);
}

TEST_F(hash_map_arguments, in_a_list_are_not_taken_for_one_pair) {
  concurrent_hash_map<std::string, std::string> map;
  EXPECT_EQ(map.insert_or_visit({{"a", "b"}, {"c", "d"}}, [](auto& /*entry*/) { ADD_FAILURE(); }), 2U);
  EXPECT_FALSE(map.insert_or_cvisit({"c", "e"}, [](const auto& entry) { EXPECT_EQ(entry.second, "d"); }));
}

// NOLINTBEGIN(bugprone-use-after-move): these tests are about what a move leaves

TEST_F(hash_map_arguments, are_moved_from_only_by_the_call_that_inserts) {
  std::pair entry(box_of(1), box_of(10));
  auto& [key, value] = entry;
  EXPECT_TRUE(boxes.try_emplace(std::move(key), std::move(value)));
  EXPECT_FALSE(key || value);

  entry = {box_of(1), box_of(11)};
  const auto ignore = [](const auto& /*entry*/) {};
  EXPECT_FALSE(boxes.try_emplace(std::move(key), std::move(value)));
  EXPECT_FALSE(boxes.try_emplace_or_visit(std::move(key), std::move(value), ignore));
  EXPECT_FALSE(boxes.insert_or_visit(std::move(entry), ignore));
  ASSERT_TRUE(key && value);
  EXPECT_EQ(value_at(1), 10U);

  EXPECT_FALSE(boxes.insert_or_assign(std::move(key), std::move(value)));
  EXPECT_TRUE(key && !value);
  EXPECT_EQ(value_at(1), 11U);
}

TEST_F(hash_map_arguments, are_back_for_the_callback_after_a_lost_race) {
  box key = box_of(1);
  box value = box_of(10);
  const auto replace = [&](auto& entry) { entry.second = std::move(value); };
  lose_race(rival_for(1), [&] { EXPECT_FALSE(boxes.try_emplace_or_visit(std::move(key), std::move(value), replace)); });
  EXPECT_TRUE(key && *key == 1);
  EXPECT_EQ(value_at(1), 10U);
  EXPECT_EQ(boxes.size(), 1U);
}

TEST_F(hash_map_arguments, are_assigned_after_a_lost_race_even_if_they_cannot_go_back) {
  box key = box_of(1);
  box value = box_of(10);
  lose_race(rival_for(1), [&] { EXPECT_FALSE(boxes.insert_or_assign(std::move(key), std::move(value))); });
  EXPECT_EQ(value_at(1), 10U);

  using shared_map = accounted_map<word, std::shared_ptr<word>, by_content>;
  shared_map shared{shared_map::allocator_type(books)};
  value = box_of(20);
  lose_race([&] { shared.try_emplace(word{1}); },
            [&] { EXPECT_FALSE(shared.insert_or_assign(word{1}, std::move(value))); });
  const std::shared_ptr<word>& stored = shared.begin()->second;
  EXPECT_TRUE(stored && *stored == 20);
}

TEST_F(hash_map_arguments, go_in_again_if_the_rival_had_another_key_of_the_same_hash) {
  struct one_hash : by_content {
    static std::size_t hash(const box& /*key*/) { return 0; }
  };
  using crowded_map = accounted_map<box, box, one_hash>;
  crowded_map map{crowded_map::allocator_type(books)};
  box key = box_of(1);
  box value = box_of(10);
  crowded_map::accessor entry;
  lose_race([&] { map.try_emplace(box_of(2)); },
            [&] { EXPECT_TRUE(map.try_emplace(entry, std::move(key), std::move(value))); });
  EXPECT_FALSE(key || value);
  EXPECT_TRUE(entry->second && *entry->second == 10);
}

TEST_F(hash_map_arguments, may_include_a_key_that_is_a_part_of_the_value) {
  using names = std::vector<std::string>;
  using name_map = accounted_map<std::string, std::pair<std::string, names>, hash_compare<std::string>>;
  name_map map{name_map::allocator_type(books)};
  std::pair<std::string, names> user("Ada", {"Byron"});
  lose_race([&] { map.try_emplace("Ada"); },
            [&] { EXPECT_FALSE(map.try_emplace(std::string_view(user.first), std::move(user))); });
  EXPECT_EQ(user, std::pair(std::string("Ada"), names{"Byron"}));
  EXPECT_EQ(map.size(), 1U);
}

// NOLINTEND(bugprone-use-after-move)

struct converts_to_string {
  const char* text;
  operator std::string() const { return text; }
};

TEST_F(hash_map_arguments, may_be_braces_or_keys_of_other_types_and_may_build_an_immovable_value) {
  concurrent_hash_map<std::string, std::atomic<int>> map;
  EXPECT_TRUE(map.try_emplace("literal", 1));
  EXPECT_TRUE(map.insert_or_assign(std::string_view("view"), 2));
  EXPECT_TRUE(map.try_emplace(converts_to_string{"converted"}, 3));
  EXPECT_TRUE(map.try_emplace({'x', 'y'}));
  EXPECT_FALSE(map.insert_or_assign("xy", 4));
  EXPECT_TRUE(map.contains(converts_to_string{"view"}));
  EXPECT_EQ(map.erase_if({'x', 'y'}, [](const auto& entry) { return entry.second == 4; }), 1U);
  EXPECT_EQ(map.size(), 3U);
}

}  // namespace
}  // namespace bubble::test
