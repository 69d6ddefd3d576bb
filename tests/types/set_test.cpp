#include <bubble/concurrent_set.hpp>
#include <set>
#include <string>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

template <class Set, class MakeKey>
void check_set_calls(MakeKey key) {
  using key_type = typename Set::key_type;
  Set set{options{}};
  EXPECT_TRUE(set.empty());
  EXPECT_TRUE(set.insert(key(1)));
  EXPECT_FALSE(set.emplace(key(1)));
  EXPECT_EQ(set.insert({key(1), key(2), key(3), key(2)}), 2U);
  const std::vector<key_type> keys{key(3), key(4), key(5)};
  EXPECT_EQ(set.insert(keys.begin(), keys.end()), 2U);
  EXPECT_TRUE(set.erase(key(4)) && !set.erase(key(4)) && !set.contains(key(4)));

  std::multiset<key_type> seen;
  const auto note = [&](const key_type& member) { seen.insert(member); };
  EXPECT_TRUE(set.visit(key(1), note) && !set.visit(key(4), note));
  EXPECT_TRUE(*set.get(key(2)) == key(2) && !set.get(key(4)));
  EXPECT_EQ(set.find_many(keys, [&](std::size_t index, const key_type& member) { note(member), note(keys[index]); }),
            2U);
  EXPECT_TRUE(seen == (std::multiset{key(1), key(3), key(3), key(5), key(5)}));

  EXPECT_EQ(set.erase_if([&](const key_type& member) { return member != key(2) && member != key(5); }), 2U);
  set.reserve(1000);
  EXPECT_GE(set.capacity(), 1000U);
  set.shrink_to_fit();
  set.reclaim();
  Set moved(std::move(set));
  Set swapped(10);
  swapped.swap(moved);
  seen.clear();
  swapped.for_each(note);
  EXPECT_TRUE(seen == (std::multiset{key(2), key(5)}));
  EXPECT_EQ(swapped.load_factor(), 2.0 / static_cast<double>(swapped.stats().slots));
  swapped.clear();
  EXPECT_EQ(swapped.size(), 0U);
}

template <class Key>
using single_slot_set = concurrent_set<Key, hash<Key>, std::equal_to<>, std::allocator<Key>, single_slot_buckets>;

int small_number(int number) { return -number; }
std::string long_string(int number) { return std::string(40, 'x') + std::to_string(number); }

TEST(sets, of_integers) {
  check_set_calls<concurrent_set<int>>(small_number);
  check_set_calls<single_slot_set<int>>(small_number);
}

TEST(sets, of_strings) {
  check_set_calls<concurrent_set<std::string>>(long_string);
  check_set_calls<single_slot_set<std::string>>(long_string);
}

TEST(sets, racing_threads_intern_one_copy_of_each_string) {
  concurrent_set<std::string> set;
  std::array<std::vector<const char*>, 4> addresses;
  std::atomic<int> inserted{0};
  run_threads(4, [&](unsigned thread) {
    for (int number = 0; number < 10'000; ++number) {
      inserted += set.insert(long_string(number)) ? 1 : 0;
      addresses[thread].push_back(set.get(long_string(number))->data());
    }
  });
  EXPECT_EQ(inserted, 10'000);
  for (const auto& others : addresses) {
    EXPECT_TRUE(others == addresses[0]);
  }
}

}  // namespace
}  // namespace bubble::test
