// The calls of concurrent_hash_map that lock an entry for a callback. A lock that is too strong shows as a hang.

#include "maps.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

TEST(hash_map_visits, call_back_once_if_the_key_is_present) {
  counts map{{1, 10}};
  const auto add = [](auto& entry) { ++entry.second; };
  EXPECT_EQ(map.visit(1, add), 1U);
  EXPECT_EQ(map.visit(2, add), 0U);
  EXPECT_FALSE(map.contains(2));
  EXPECT_TRUE(map.try_emplace_or_visit(2, word{20}, add));
  EXPECT_FALSE(map.try_emplace_or_visit(2, word{0}, add));
  EXPECT_TRUE(map.try_emplace_or_visit(3, add));
  EXPECT_TRUE(map.insert_or_visit({4, 40}, add));
  EXPECT_FALSE(map.insert_or_visit(std::pair(4, word{0}), add));
  EXPECT_EQ(map.visit(4, [](word key, word& value) { value += key; }), 1U);
  EXPECT_TRUE(map == (counts{{1, 11}, {2, 21}, {3, 0}, {4, 45}}));
  EXPECT_EQ(map.visit_all(add), 4U);
  EXPECT_TRUE(map == (counts{{1, 12}, {2, 22}, {3, 1}, {4, 46}}));
}

TEST(hash_map_visits, share_the_lock_of_a_const_entry) {
  counts map;
  counts::const_accessor held;
  map.try_emplace(held, 1, word{1});
  word sum = 0;
  const auto read = [&](auto& entry) {
    static_assert(std::same_as<decltype(entry), const counts::value_type&>);
    sum += entry.second;
  };
  EXPECT_EQ(map.cvisit(1, read) + std::as_const(map).visit(1, read), 2U);
  EXPECT_EQ(map.cvisit_all(read) + std::as_const(map).visit_all(read), 2U);
  EXPECT_FALSE(map.try_emplace_or_cvisit(1, word{0}, read));
  EXPECT_FALSE(map.insert_or_cvisit({1, 0}, read));
  EXPECT_EQ(sum, 6U);
}

TEST(hash_map_visits, may_use_other_keys_to_any_depth) {
  counts map;
  map.reserve(10 * max_guards);
  EXPECT_GE(map.bucket_count(), 10 * max_guards);
  const std::function<void(counts::value_type&)> descend = [&](counts::value_type& entry) {
    if (entry.first < 10 * max_guards) {
      map.try_emplace(entry.first + 1);
      map.visit(entry.first + 1, descend);
    }
  };
  map.try_emplace(1);
  map.visit(1, descend);
  EXPECT_EQ(map.size(), 10 * max_guards);
}

TEST(hash_map_visits, erase_if_keeps_the_change_of_a_predicate_that_fails) {
  counts map{{1, 2}};
  const auto release = [](auto& entry) { return --entry.second == 0; };
  EXPECT_EQ(map.erase_if(2, release), 0U);
  EXPECT_EQ(map.erase_if(1, release), 0U);
  EXPECT_TRUE(map.contains(1));
  EXPECT_EQ(map.erase_if(1, release), 1U);
  EXPECT_TRUE(map.empty());
}

TEST(hash_map_visits, lose_no_change_beside_each_other) {
  counts map;
  std::atomic<word> taken = 0;
  const auto add = [&](unsigned) {
    for (word step = 0; step < effort(20'000); ++step) {
      map.try_emplace_or_visit(step % 7, word{1}, [](auto& entry) { ++entry.second; });
    }
  };
  const auto take = [&] {
    for (word key = 0; key < 7; ++key) {
      map.visit(key, [&](auto& entry) { taken += std::exchange(entry.second, 0); });
      map.erase_if(key, [&](const auto& entry) { return taken += entry.second, true; });
    }
  };
  run_threads(3, add, {take, take});
  take();
  EXPECT_EQ(taken, 3 * effort(20'000));
}

}  // namespace
}  // namespace bubble::test
