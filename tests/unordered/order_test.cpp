// What the unordered containers promise of iteration, beyond TBB's.

#include <bubble/concurrent_unordered_set.hpp>
#include <list>
#include <numeric>
#include <random>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test::unordered {
namespace {

// Every four keys collide.
struct quarter_hash {
  std::size_t operator()(word key) const { return key / 4; }
};
using number_set = concurrent_unordered_set<word, quarter_hash>;

static_assert(std::forward_iterator<number_set::iterator> && std::forward_iterator<number_set::const_iterator>);

// This takes one pass. A vector's own range calls count first, and would overflow if entries came before they copied.
void read_whole(const number_set::const_range_type& range, std::vector<word>& seen) {
  std::copy(range.begin(), range.end(), std::back_inserter(seen));
}

// Splits the range as far as it goes, and reads the parts in order.
void read_in_parts(number_set::const_range_type range, std::vector<word>& seen) {
  if (range.is_divisible()) {
    const number_set::const_range_type upper(range, std::true_type());
    EXPECT_FALSE(range.empty() || upper.empty());
    read_in_parts(range, seen);
    read_in_parts(upper, seen);
  } else {
    read_whole(range, seen);
  }
}

TEST(unordered_order, is_newest_first_through_erases_of_any_entry) {
  std::mt19937 dice(1);
  number_set set;
  std::list<word> model;
  for (int step = 0; step < 6000; ++step) {
    // The set fills and empties by turns, so that runs and collision lists come and go.
    const word key = dice() % 200;
    if (dice() % 8 < (step / 1000 % 2 == 0 ? 7U : 0U)) {
      if (set.insert(key).second) {
        model.push_front(key);
      }
    } else {
      ASSERT_EQ(set.unsafe_erase(key), model.remove(key));
    }
    ASSERT_TRUE(step % 20 != 0 || std::ranges::equal(set, model));
    ASSERT_EQ(set.size(), model.size());
  }
}

TEST(unordered_order, holds_for_each_of_more_threads_than_lanes) {
  constexpr word threads = 40;
  constexpr word each = 100;
  number_set set;
  gate all_have_begun(threads);
  run_threads(threads, [&](unsigned thread) {
    for (word count = 0; count < each; ++count) {
      set.insert((count * threads) + thread);
      if (count == 0) {
        all_have_begun.arrive_and_wait();
      }
    }
  });
  std::vector<word> left(threads, each);
  for (const word key : set) {
    ASSERT_EQ(key / threads, --left[key % threads]);
  }
  EXPECT_EQ(left, std::vector<word>(threads, 0));
  std::vector<word> parts;
  read_in_parts(set.range(), parts);
  EXPECT_TRUE(std::ranges::equal(parts, set));
}

TEST(unordered_iteration, meets_once_all_that_was_inserted_or_found_before_it) {
  constexpr word keys = 3000;
  number_set set;
  std::atomic<word> present_below = 0;
  const auto check = [&](bool in_parts) {
    const word known = present_below;
    const word expected = set.contains(known) ? known + 1 : known;
    const std::size_t counted = set.size();
    std::vector<word> seen;
    in_parts ? read_in_parts(set.range(), seen) : read_whole(set.range(), seen);
    EXPECT_GE(seen.size(), counted);
    std::ranges::sort(seen);
    EXPECT_EQ(std::ranges::adjacent_find(seen), seen.end());
    EXPECT_EQ(std::ranges::lower_bound(seen, expected) - seen.begin(), expected);
  };
  const auto insert_all = [&](unsigned thread) {
    for (word key = 0; key < keys; ++key) {
      set.insert(key);
      if (thread == 0) {
        present_below = key + 1;
      }
    }
  };
  run_threads(3, insert_all, {[&] { check(false); }, [&] { check(true); }});
}

TEST(unordered_iteration, ends_although_it_inserts_for_each_entry) {
  number_set set{0, 1, 2};
  for (const word key : set) {
    set.insert(key + 3);
  }
  EXPECT_EQ(set.size(), 6U);
}

TEST(unordered_batch, fetches_ahead_in_a_large_container_and_keeps_the_order) {
  number_set set(100'000);
  std::vector<word> keys(100);
  std::iota(keys.begin(), keys.end(), 0);
  set.insert(keys.begin(), keys.begin() + 50);
  set.batch(keys, [&](std::size_t index) { EXPECT_EQ(set.insert(keys[index]).second, index >= 50); });
  EXPECT_TRUE(std::equal(set.begin(), set.end(), keys.rbegin(), keys.rend()));
}

}  // namespace
}  // namespace bubble::test::unordered
