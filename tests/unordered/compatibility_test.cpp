// One source for two libraries: whatever these tests ask of our unordered containers, TBB's do too.

#include <bubble/concurrent_unordered_map.hpp>
#include <bubble/concurrent_unordered_set.hpp>
#include <map>
#include <memory_resource>
#include <set>

#include "support/fixture.hpp"
#include "support/threads.hpp"

#ifdef BUBBLE_TEST_TBB
#include <tbb/concurrent_unordered_map.h>
#include <tbb/concurrent_unordered_set.h>
#include <tbb/parallel_for.h>
#endif

namespace bubble::test::unordered {
namespace {

struct ours {
  template <class... Parameters>
  using map = concurrent_unordered_map<Parameters...>;
  template <class... Parameters>
  using set = concurrent_unordered_set<Parameters...>;
};

#ifdef BUBBLE_TEST_TBB
struct theirs {
  template <class... Parameters>
  using map = tbb::concurrent_unordered_map<Parameters...>;
  template <class... Parameters>
  using set = tbb::concurrent_unordered_set<Parameters...>;
};
using libraries = testing::Types<ours, theirs>;
#else
using libraries = testing::Types<ours>;
#endif

template <class Library>
class unordered_as_tbb : public testing::Test {};
TYPED_TEST_SUITE(unordered_as_tbb, libraries, );

// Every four keys collide. By TBB's convention, lookups take numbers as they are.
struct coarse_hash {
  static word number(word key) { return key; }
  static word number(const tracked& key) { return key.number(); }
  struct transparent_key_equal {
    using is_transparent = void;
    bool operator()(const auto& left, const auto& right) const { return number(left) == number(right); }
  };
  std::size_t operator()(const auto& key) const { return number(key) / 4; }
};

template <class Library>
using numbers_in = typename Library::template map<word, word>;
template <class Library>
using objects_in = typename Library::template set<tracked, coarse_hash>;

std::map<word, word> sorted(const auto& map) {
  std::map<word, word> all;
  for (const auto& entry : map) {
    EXPECT_TRUE(all.insert(entry).second) << "met twice: " << entry.first;
  }
  return all;
}

template <class Map>
Map squares(word first, word last) {
  Map map;
  for (word key = first; key < last; ++key) {
    map[key] = key * key;
  }
  return map;
}

TYPED_TEST(unordered_as_tbb, every_insert_returns_the_entry_that_is_there) {
  typename TypeParam::template map<std::string, std::unique_ptr<int>> owners;
  const auto [first, inserted] = owners.insert({"a", std::make_unique<int>(1)});
  EXPECT_TRUE(inserted);
  typename decltype(owners)::value_type again("a", std::make_unique<int>(2));
  EXPECT_EQ(owners.insert(std::move(again)), std::pair(first, false));
  EXPECT_NE(again.second, nullptr);  // NOLINT(bugprone-use-after-move)
  EXPECT_EQ(owners.emplace("a", new int(3)), std::pair(first, false)) << "and the pointer is deleted";
  EXPECT_EQ(owners.insert(std::pair("a", nullptr)), std::pair(first, false));
  EXPECT_EQ(owners.emplace_hint(owners.cend(), "a", nullptr), first);
  EXPECT_EQ(&owners["a"], &first->second);
  EXPECT_EQ(*std::as_const(owners).at("a"), 1);
  EXPECT_THROW(owners.at("b"), std::out_of_range);
  EXPECT_EQ(owners["b"], nullptr);
  EXPECT_EQ(owners.count("b") + owners.count("c"), 1U);
  EXPECT_EQ(std::distance(owners.equal_range("a").first, owners.equal_range("a").second), 1);
  EXPECT_TRUE(owners.equal_range("c") == std::pair(owners.end(), owners.end()));
}

TYPED_TEST(unordered_as_tbb, iterators_outlast_growth_moves_and_other_erases) {
  auto map = squares<numbers_in<TypeParam>>(0, 10);
  const auto kept = map.find(7);
  for (word key = 10; key < 1000; ++key) {
    map.insert(map.cbegin(), {key, key * key});
  }
  numbers_in<TypeParam> other = std::move(map);
  for (auto at = other.begin(); at != other.end();) {
    at = at->first % 7 == 0 ? std::next(at) : other.unsafe_erase(at);
  }
  EXPECT_TRUE(kept == other.find(7) && kept->second == 49);
  EXPECT_EQ(sorted(other).size(), 143U);
  EXPECT_EQ(other.size(), 143U);
  EXPECT_TRUE(other.unsafe_erase(other.cbegin(), other.cend()) == other.end());
  EXPECT_TRUE(other.empty() && !other.contains(7));
}

TYPED_TEST(unordered_as_tbb, an_erase_destroys_the_entry_at_once) {
  const std::int64_t before = tracked::alive();
  objects_in<TypeParam> set;
  for (word key = 0; key < 10; ++key) {
    set.emplace(key);
  }
  EXPECT_EQ(set.unsafe_erase(word{5}), 1U);
  EXPECT_EQ(set.unsafe_erase(word{5}), 0U);
  EXPECT_EQ(tracked::alive(), before + 9);
  EXPECT_TRUE(set.contains(word{4}) && set.find(word{6})->number() == 6);
  set.clear();
  EXPECT_EQ(tracked::alive(), before);
}

TYPED_TEST(unordered_as_tbb, node_handles_and_merges_keep_an_entry_at_its_address) {
  auto from = squares<numbers_in<TypeParam>>(0, 100);
  auto to = squares<numbers_in<TypeParam>>(50, 150);
  const word* const address = &from[3];
  auto handle = from.unsafe_extract(3);
  handle.key() = 60;
  EXPECT_FALSE(to.insert(std::move(handle)).second);
  handle.key() = 200;  // NOLINT(bugprone-use-after-move): an insert that fails leaves the entry in the handle
  EXPECT_EQ(&to.insert(std::move(handle)).first->second, address);
  EXPECT_TRUE(handle.empty() && from.unsafe_extract(3).empty());  // NOLINT(bugprone-use-after-move)

  const word* const merged = &from[4];
  to.merge(from);
  EXPECT_EQ(&to.at(4), merged);
  EXPECT_EQ(sorted(from), sorted(squares<numbers_in<TypeParam>>(50, 100)));
  EXPECT_EQ(sorted(to).size(), 150U);
}

TYPED_TEST(unordered_as_tbb, copies_have_the_same_entries_in_the_same_order) {
  const auto map = squares<numbers_in<TypeParam>>(0, 100);
  auto copy = map;
  EXPECT_TRUE(copy == map && std::equal(map.begin(), map.end(), copy.begin(), copy.end()));
  ++copy[5];
  EXPECT_TRUE(copy != map);
  numbers_in<TypeParam> other(map.begin(), map.end(), 4);
  copy = {{1, 2}, {1, 3}};
  swap(copy, other);
  EXPECT_TRUE(copy == map);
  EXPECT_EQ(sorted(other), (std::map<word, word>{{1, 2}}));
}

TYPED_TEST(unordered_as_tbb, buckets_divide_the_entries_between_them) {
  auto map = squares<numbers_in<TypeParam>>(0, 100);
  EXPECT_EQ(map.unsafe_bucket_count(), 32U);
  EXPECT_LE(map.load_factor(), map.max_load_factor());
  map.rehash(33);
  EXPECT_EQ(map.unsafe_bucket_count(), 64U);
  std::size_t met = 0;
  for (std::size_t bucket = 0; bucket < 64; ++bucket) {
    const auto in_it = [&](const auto& entry) { return map.unsafe_bucket(entry.first) == bucket; };
    EXPECT_EQ(std::count_if(map.unsafe_begin(bucket), map.unsafe_end(bucket), in_it), map.unsafe_bucket_size(bucket));
    met += map.unsafe_bucket_size(bucket);
  }
  EXPECT_EQ(met, 100U);
  EXPECT_THROW(map.max_load_factor(-1), std::out_of_range);
}

TYPED_TEST(unordered_as_tbb, a_value_may_hold_a_map_of_its_own_type) {
  struct tree {
    typename TypeParam::template map<char, tree> children;
    std::atomic<int> visits = 0;
  };
  tree root;
  run_threads(4, [&](unsigned /*thread*/) { ++root.children['a'].children['b'].visits; });
  EXPECT_EQ(root.children.at('a').children.at('b').visits, 4);
}

TYPED_TEST(unordered_as_tbb, entries_get_the_allocator) {
  using text = std::pmr::string;
  std::pmr::unsynchronized_pool_resource arena;
  typename TypeParam::template set<text, std::hash<text>, std::equal_to<text>, std::pmr::polymorphic_allocator<text>>
      set(8, &arena);
  EXPECT_EQ(set.emplace("a").first->get_allocator().resource(), &arena);
}

TYPED_TEST(unordered_as_tbb, one_of_the_threads_that_race_for_a_key_inserts_it) {
  constexpr word keys = 2000;
  objects_in<TypeParam> set;
  std::atomic<word> inserted = 0;
  run_threads(4, [&](unsigned thread) {
    for (word key = 0; key < keys; ++key) {
      const auto [at, won] = thread % 2 == 0 ? set.insert(tracked(key)) : set.emplace(key);
      ASSERT_EQ(at->number(), key);
      inserted += won ? 1 : 0;
    }
  });
  EXPECT_EQ(inserted, keys);
  EXPECT_EQ(std::distance(set.begin(), set.end()), keys);
}

#ifdef BUBBLE_TEST_TBB
TYPED_TEST(unordered_as_tbb, parallel_for_meets_each_entry_once) {
  auto map = squares<numbers_in<TypeParam>>(0, 1000);
  tbb::parallel_for(map.range(), [](const typename numbers_in<TypeParam>::range_type& part) {
    for (auto& entry : part) {
      entry.second -= entry.first * entry.first - 1;
    }
  });
  std::atomic<word> sum = 0;
  tbb::parallel_for(map.range(), [&](typename numbers_in<TypeParam>::const_range_type& part) {
    for (const auto& entry : part) {
      sum += entry.second;
    }
  });
  EXPECT_EQ(sum, 1000U);
}
#endif

}  // namespace
}  // namespace bubble::test::unordered
