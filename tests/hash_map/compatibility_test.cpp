// One source for two maps: whatever these tests ask of ours, tbb::concurrent_hash_map does too.

#include <bubble/concurrent_hash_map.hpp>
#include <map>
#include <memory_resource>
#include <thread>

#include "support/fixture.hpp"
#include "support/threads.hpp"

#ifdef BUBBLE_TEST_TBB
#include <tbb/concurrent_hash_map.h>
#include <tbb/parallel_for.h>
#endif

namespace bubble::test {
namespace {

struct ours {
  template <class... Parameters>
  using map = concurrent_hash_map<Parameters...>;
};

#ifdef BUBBLE_TEST_TBB
struct theirs {
  template <class... Parameters>
  using map = tbb::concurrent_hash_map<Parameters...>;
};
using libraries = testing::Types<ours, theirs>;
#else
using libraries = testing::Types<ours>;
#endif

template <class Library>
class as_tbb : public testing::Test {};
TYPED_TEST_SUITE(as_tbb, libraries, );

template <class Library, class... Parameters>
using map_in = typename Library::template map<Parameters...>;

// Every four keys collide. It takes numbers as they are.
struct coarse_compare {
  using is_transparent = void;
  static word number(word key) { return key; }
  static word number(const tracked& key) { return key.number(); }
  static std::size_t hash(const auto& key) { return number(key) / 4; }
  static bool equal(const auto& left, const auto& right) { return number(left) == number(right); }
};

template <class Library>
using numbers_in = map_in<Library, word, word>;
template <class Library>
using objects_in = map_in<Library, tracked, tracked, coarse_compare>;

TYPED_TEST(as_tbb, accessors_reach_the_entry_that_is_there) {
  using map = map_in<TypeParam, std::string, std::vector<int>>;
  map lists;
  typename map::accessor entry;
  EXPECT_FALSE(lists.find(entry, "a"));
  EXPECT_TRUE(entry.empty());
  EXPECT_TRUE(lists.insert(entry, "a"));
  entry->second.push_back(1);
  const auto* const address = &*entry;
  EXPECT_FALSE(lists.insert(entry, std::pair("a", std::vector{2}))) << "and the accessor is released first";
  EXPECT_FALSE(lists.emplace(entry, "a", 3));
  EXPECT_EQ(&*entry, address);
  EXPECT_EQ(lists.count("a"), 1U) << "while it is held";
  entry.release();

  typename map::const_accessor first;
  typename map::const_accessor second;
  EXPECT_TRUE(std::as_const(lists).find(first, "a") && lists.find(second, "a"));
  EXPECT_EQ(second->second, std::vector{1});
  EXPECT_TRUE(lists.emplace(second, std::piecewise_construct, std::tuple(2, 'b'), std::tuple(3, 7)));
  EXPECT_EQ(*second, typename map::value_type("bb", {7, 7, 7}));
  EXPECT_TRUE(lists.erase(first) && first.empty());
  EXPECT_FALSE(lists.erase("a"));
  EXPECT_EQ(lists.size(), 1U);
}

TYPED_TEST(as_tbb, values_need_not_copy_or_move) {
  map_in<TypeParam, int, std::unique_ptr<int>> owners;
  typename decltype(owners)::value_type again(1, std::make_unique<int>(2));
  EXPECT_TRUE(owners.insert({1, std::make_unique<int>(1)}));
  EXPECT_FALSE(owners.insert(std::move(again)));
  EXPECT_NE(again.second, nullptr);  // NOLINT(bugprone-use-after-move)
  map_in<TypeParam, int, std::mutex> locks;
  typename decltype(locks)::accessor entry;
  EXPECT_TRUE(locks.insert(entry, 1));
}

TYPED_TEST(as_tbb, erase_destroys_the_key_and_the_value_at_once) {
  objects_in<TypeParam> map;
  const std::int64_t before = tracked::alive();
  for (word key = 0; key < 10; ++key) {
    typename decltype(map)::accessor entry;
    map.insert(entry, key);
  }
  EXPECT_TRUE(map.erase(word{5}));
  EXPECT_EQ(tracked::alive(), before + 18);
  map.clear();
  EXPECT_EQ(tracked::alive(), before);
}

TYPED_TEST(as_tbb, a_copy_assignment_that_fails_keeps_what_it_has_copied) {
  map_in<TypeParam, word, tracked> from;
  map_in<TypeParam, word, tracked> to;
  for (word key = 0; key < 10; ++key) {
    from.emplace(key, key);
    to.emplace(key + 10, key);
  }
  int copies = 0;
  const interposer failure([&](site where) {
    if (where == site::construction && ++copies == 4) {
      throw std::bad_alloc();
    }
  });
  EXPECT_THROW(to = from, std::bad_alloc);
  EXPECT_EQ(std::count_if(to.begin(), to.end(), [](const auto& entry) { return entry.first < 10; }), 3);
  EXPECT_EQ(to.count(10), 0U);
}

TYPED_TEST(as_tbb, a_destructor_may_erase_to_any_depth) {
  map_in<TypeParam, word, std::shared_ptr<void>> chain;
  for (word key = 0; key < 4 * max_guards; ++key) {
    chain.emplace(key, std::shared_ptr<void>(nullptr, [&, key](void*) { chain.erase(key + 1); }));
  }
  chain.erase(0);
  EXPECT_TRUE(chain.empty());
}

TYPED_TEST(as_tbb, iterators_are_multi_pass_and_outlast_erases_of_other_keys) {
  for (const word count : {word{0}, word{119}, word{125}, word{3000}}) {
    objects_in<TypeParam> map;
    for (word key = 0; key < count; ++key) {
      map.emplace(key, key);
    }
    const auto first = map.begin();
    EXPECT_EQ(static_cast<word>(std::distance(first, map.end())), count);
    word visited = 0;
    for (auto at = first; at != map.end(); ++visited) {
      const auto [lower, upper] = std::as_const(map).equal_range(at->first);
      ASSERT_TRUE(lower == at && std::next(lower) == upper);
      const word key = (at++)->first.number();
      ASSERT_TRUE(key % 3 == 0 || map.erase(key));
    }
    EXPECT_EQ(visited, count);
    EXPECT_EQ(map.size(), (count + 2) / 3);
    EXPECT_TRUE(map.equal_range(word{1}).first == map.end());
  }
}

TYPED_TEST(as_tbb, maps_copy_move_swap_and_compare) {
  using map = numbers_in<TypeParam>;
  const std::map<word, word> entries{{1, 2}, {3, 4}};
  const map original(entries.begin(), entries.end());
  map copy = original;
  EXPECT_TRUE(copy == original);
  copy.begin()->second += 1;
  EXPECT_TRUE(copy != original);
  map other{{5, 6}};
  swap(copy, other);
  EXPECT_EQ(copy.count(5), 1U);
  copy = original;
  other = std::move(copy);
  EXPECT_TRUE(other == original);
  other = {{7, 8}};
  other.rehash(1000);
  EXPECT_GE(other.bucket_count(), 1000U);
  EXPECT_TRUE(other == map({{7, 8}}));
}

TYPED_TEST(as_tbb, values_get_the_allocator_and_move_between_unequal_ones) {
  using allocator = std::pmr::polymorphic_allocator<std::pair<const word, std::pmr::string>>;
  using map = map_in<TypeParam, word, std::pmr::string, hash_compare<word>, allocator>;
  std::pmr::monotonic_buffer_resource first;
  std::pmr::monotonic_buffer_resource second;
  map source{allocator(&first)};
  source.emplace(word{1}, "more than fifteen characters");
  const map moved(std::move(source), allocator(&second));
  EXPECT_EQ(moved.begin()->second, "more than fifteen characters");
  EXPECT_EQ(moved.begin()->second.get_allocator().resource(), &second);
}

TYPED_TEST(as_tbb, one_of_the_rivals_for_a_key_inserts_it_and_none_loses_a_change) {
  numbers_in<TypeParam> counts;
  std::atomic<word> inserted = 0;
  const word keys = effort(20'000);
  run_threads(4, [&](unsigned) {
    for (word key = 0; key < keys; ++key) {
      typename decltype(counts)::accessor entry;
      inserted += counts.insert(entry, key) ? 1 : 0;
      ++entry->second;
    }
  });
  EXPECT_EQ(inserted, keys);
  EXPECT_TRUE(std::all_of(counts.begin(), counts.end(), [](const auto& each) { return each.second == 4; }));
}

TYPED_TEST(as_tbb, a_key_may_point_into_its_value) {
  using map = map_in<TypeParam, std::string_view, std::unique_ptr<std::string>>;
  const std::string name(40, 'n');
  map owners;
  run_threads(3, [&](unsigned thread) {
    for (word round = 0; round < effort(10'000); ++round) {
      auto text = std::make_unique<std::string>(name);
      const std::string_view key = *text;
      typename map::const_accessor entry;
      thread == 0 ? owners.emplace(key, std::move(text)) && owners.erase(name) : owners.count(name) != 0;
      ASSERT_TRUE(!owners.find(entry, name) || entry->first == *entry->second);
    }
  });
}

TYPED_TEST(as_tbb, a_reader_may_lock_its_entry_again_while_a_writer_waits) {
  numbers_in<TypeParam> map{{1, 0}};
  run_threads(2, [&](unsigned thread) {
    for (word round = 0; round < effort(300); ++round) {
      if (typename decltype(map)::accessor entry; thread == 0) {
        map.find(entry, 1);
        ++entry->second;
      } else {
        std::array<typename decltype(map)::const_accessor, 2> readers;
        map.find(readers[0], 1);
        std::this_thread::yield();
        map.find(readers[1], 1);
      }
    }
  });
  EXPECT_EQ(map.begin()->second, effort(300));
}

#ifdef BUBBLE_TEST_TBB
TYPED_TEST(as_tbb, parallel_for_takes_the_range) {
  numbers_in<TypeParam> map;
  for (word key = 0; key < 10'000; ++key) {
    map.emplace(key, word{0});
  }
  const auto add = [](const auto& part) { std::for_each(part.begin(), part.end(), [](auto& each) { ++each.second; }); };
  tbb::parallel_for(map.range(), add);
  tbb::parallel_for(map.range(7), add, tbb::simple_partitioner());
  tbb::parallel_for(map.range(), add, tbb::static_partitioner());
  EXPECT_TRUE(std::all_of(map.begin(), map.end(), [](const auto& each) { return each.second == 3; }));
}

TEST(a_lock_free_map, has_a_range_for_parallel_for_too) {
  concurrent_map<word, word> map;
  for (word key = 0; key < 10'000; ++key) {
    map.insert(key, 0);
  }
  tbb::parallel_for(map.range(), [&](const auto& part) {
    for (auto&& [key, value] : part) {
      map.fetch_add(key, 1);
    }
  });
  EXPECT_EQ(map.erase_if([](word, word value) { return value == 1; }), 10'000U);
}
#endif

TEST(hash_map_deduction, follows_the_entries) {
  const std::vector<std::pair<int, char>> entries{{1, 'a'}};
  const concurrent_hash_map from_iterators(entries.begin(), entries.end());
  const concurrent_hash_map from_list({std::pair(1, 'a')}, hash_compare<int>());
  static_assert(std::same_as<decltype(from_iterators), const concurrent_hash_map<int, char>>);
  EXPECT_TRUE(from_iterators == from_list);
}

}  // namespace
}  // namespace bubble::test
