// The unordered containers when the user's code throws, a rival wins, or an argument is wrong.

#include <bubble/concurrent_unordered_map.hpp>
#include <bubble/concurrent_unordered_set.hpp>
#include <limits>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test::unordered {
namespace {

using pair_allocator = counting_allocator<std::pair<const tracked, tracked>>;
using counted_map = concurrent_unordered_map<tracked, tracked, masking_hash, std::equal_to<>, pair_allocator>;

// Every four keys collide.
counted_map counted_keys(account& books, word first, word last) {
  counted_map map(8, masking_hash{~word{3}}, pair_allocator(books));
  for (word key = first; key < last; ++key) {
    map.emplace(key, key);
  }
  return map;
}

// The number of entries, on which iteration, lookups and size() must agree.
std::size_t checked_size(const counted_map& map) {
  std::size_t met = 0;
  for (auto at = map.begin(); at != map.end(); ++at, ++met) {
    EXPECT_TRUE(map.find(at->first) == at && at->first == at->second);
  }
  EXPECT_EQ(met, map.size());
  return met;
}

// Runs `call` with an exception at its first step in the user's code, then at its second, and so on until it succeeds.
void fail_at_each_step(const std::function<void()>& call, const std::function<void()>& after_failure) {
  for (int failing = 0;; ++failing) {
    try {
      int step = 0;
      const interposer failure([&](site where) {
        if (where != site::destruction && step++ == failing) {
          throw std::bad_alloc();
        }
      });
      return call();
    } catch (const std::bad_alloc&) {
      after_failure();
    }
  }
}

class unordered_failure : public testing::Test {
 protected:
  void TearDown() override {
    EXPECT_EQ(books.bytes(), 0U);
    EXPECT_EQ(tracked::alive(), alive_before);
  }

  account books;
  std::int64_t alive_before = tracked::alive();
};

TEST_F(unordered_failure, of_an_insert_changes_nothing) {
  counted_map map = counted_keys(books, 0, 0);
  // These are enough for several runs, and for the table to grow.
  for (word key = 0; key < 420; ++key) {
    const counted_map::value_type entry{tracked(key), tracked(key)};
    const auto insert = [&] {
      EXPECT_TRUE((key % 3 == 0   ? map.insert(entry)
                   : key % 3 == 1 ? map.emplace(key, key)
                                  : map.try_emplace(entry.first, key))
                      .second);
    };
    fail_at_each_step(insert, [&] { ASSERT_TRUE(map.size() == key && !map.contains(entry.first)); });
  }
  EXPECT_EQ(checked_size(map), 420U);
}

TEST_F(unordered_failure, of_a_merge_leaves_each_entry_in_one_of_the_two) {
  counted_map from = counted_keys(books, 0, 50);
  counted_map to = counted_keys(books, 40, 60);
  fail_at_each_step([&] { to.merge(from); }, [&] { ASSERT_EQ(checked_size(from) + checked_size(to), 70U); });
  EXPECT_EQ(checked_size(from), 10U);
  EXPECT_EQ(checked_size(to), 60U);
}

TEST_F(unordered_failure, of_an_erase_or_of_inserting_a_handle_keeps_the_entry) {
  counted_map from = counted_keys(books, 0, 10);
  counted_map to = counted_keys(books, 0, 0);
  const tracked key(5);
  counted_map::node_type handle;
  fail_at_each_step([&] { handle = from.unsafe_extract(key); }, [&] { ASSERT_EQ(checked_size(from), 10U); });
  fail_at_each_step([&] { to.insert(std::move(handle)); }, [&] { ASSERT_TRUE(handle.key() == key && to.empty()); });
  EXPECT_TRUE(checked_size(from) == 9 && checked_size(to) == 1);
}

TEST_F(unordered_failure, of_a_copy_assignment_changes_nothing) {
  const counted_map from = counted_keys(books, 0, 10);
  counted_map to = counted_keys(books, 20, 23);
  fail_at_each_step([&] { to = from; }, [&] { ASSERT_EQ(checked_size(to), 3U); });
  EXPECT_TRUE(to == from);
}

TEST_F(unordered_failure, to_pass_a_node_between_unequal_allocators_is_reported) {
  account other_books;
  counted_map from = counted_keys(other_books, 0, 10);
  counted_map to = counted_keys(books, 0, 0);
  EXPECT_THROW(to.merge(from), std::invalid_argument);
  EXPECT_THROW(to.insert(from.unsafe_extract(from.begin())), std::invalid_argument);
  EXPECT_THROW(to.unsafe_erase(from.begin()), std::invalid_argument);
  EXPECT_TRUE(checked_size(from) == 9 && to.empty());
}

TEST_F(unordered_failure, to_allocate_does_not_stop_an_erase_and_erases_free_the_runs) {
  counted_map map = counted_keys(books, 0, 100);
  const auto erase_all = [&] {
    books.refuse_above(0);
    map.unsafe_erase(map.begin(), map.end());
    books.refuse_above(account::plenty);
    return books.bytes();
  };
  const std::size_t when_empty = erase_all();
  for (word key = 0; key < 100; ++key) {
    map.emplace(key, key);
  }
  EXPECT_EQ(erase_all(), when_empty);
}

// Its allocator is the one piece of the user's code between an insert's lookup and its CAS.
using texts = concurrent_unordered_map<std::string, std::string, hash<std::string>, std::equal_to<>,
                                       counting_allocator<std::pair<const std::string, std::string>>>;

TEST_F(unordered_failure, to_win_a_race_makes_no_duplicate_and_gives_the_arguments_back) {
  const std::string key(40, 'k');
  const std::string value(40, 'v');
  for (const bool as_pair : {false, true}) {
    texts map(texts::allocator_type{books});
    std::pair<std::string, std::string> moved(key, value);
    // The other thread's insert also shows that a thread which is stopped here holds nobody up.
    const interposer rival([&](site /*where*/) { run_on_another_thread([&] { map.emplace(key, "rival"); }); });
    const auto [there, inserted] =
        as_pair ? map.insert(std::move(moved)) : map.try_emplace(std::move(moved.first), std::move(moved.second));
    EXPECT_TRUE(!inserted && there->second == "rival");
    EXPECT_EQ(std::distance(map.begin(), map.end()), 1);
    EXPECT_EQ(moved, std::pair(key, value));  // NOLINT(bugprone-use-after-move)
  }
}

TEST(unordered_merge, with_itself_keeps_even_a_key_that_equals_nothing) {
  concurrent_unordered_set<double> set{1.0, std::numeric_limits<double>::quiet_NaN()};
  set.merge(set);
  EXPECT_EQ(std::distance(set.begin(), set.end()), 2);
}

// A simple arena's blocks may be aligned to only 8 bytes.
template <class T>
struct misaligning_allocator {
  using value_type = T;
  misaligning_allocator() = default;
  template <class U>
  explicit misaligning_allocator(misaligning_allocator<U> /*other*/) {}

  T* allocate(std::size_t count) { return reinterpret_cast<T*>(new char[(count * sizeof(T)) + 8] + 8); }
  void deallocate(T* block, std::size_t /*count*/) { delete[] (reinterpret_cast<char*>(block) - 8); }
  bool operator==(const misaligning_allocator&) const = default;
};

TEST(unordered_allocator, need_not_align_beyond_what_the_entries_need) {
  const concurrent_unordered_set<int, hash<int>, std::equal_to<>, misaligning_allocator<int>> set{1, 2, 3};
  EXPECT_EQ(std::distance(set.begin(), set.end()), 3);
}

}  // namespace
}  // namespace bubble::test::unordered
