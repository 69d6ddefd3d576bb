// concurrent_hash_map::lazy_insert. A gate that is too wide, or is never opened, shows as a hang.

#include <bubble/memory.hpp>
#include <thread>

#include "maps.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

using lazy_insert = hash_map_test;

TEST_F(lazy_insert, makes_each_value_once_however_many_threads_want_it) {
  tracked_map& map = make();
  const word keys = effort(3000);
  std::atomic<word> made = 0;
  std::atomic<word> inserted = 0;
  run_threads(4, [&](unsigned) {
    for (word key = 0; key < keys; ++key) {
      tracked_map::const_accessor entry;
      inserted += map.lazy_insert(entry, tracked(key), [&] {
        ++made;
        if (key % 64 == 0) {
          std::this_thread::yield();  // so that the others catch up
        }
        return value_of(key);
      });
      ASSERT_EQ(entry->second.number(), value_of(key));
    }
  });
  EXPECT_EQ(made, keys);
  EXPECT_EQ(inserted, keys);
}

TEST_F(lazy_insert, passes_from_thread_to_thread_while_make_throws) {
  constexpr unsigned threads = 4;
  counts map;
  gate calling(threads);
  unsigned attempts = 0;  // only the gate protects it
  std::atomic<unsigned> failures = 0;
  run_threads(threads, [&](unsigned) {
    counts::accessor entry;
    calling.arrive();
    try {
      EXPECT_TRUE(map.lazy_insert(entry, 1, [&] {
        calling.wait();
        return ++attempts < threads ? throw std::range_error("not yet") : word{7};
      }));
    } catch (const std::range_error&) {
      EXPECT_TRUE(entry.empty());
      ++failures;
    }
  });
  EXPECT_EQ(failures, threads - 1);
  EXPECT_TRUE(map == (counts{{1, 7}}));
}

TEST_F(lazy_insert, neither_shows_a_value_that_is_being_made_nor_delays_other_calls) {
  tracked_map& map = make();
  const auto look = [&] {
    tracked_map::accessor other;
    EXPECT_FALSE(map.contains(tracked(0)) || map.find(other, tracked(0)) || map.erase(tracked(0)));
    EXPECT_EQ(map.size() + map.cvisit_all([](const auto&) {}), 0U);
    map.clear();
    EXPECT_TRUE(map.lazy_insert(other, tracked(1), [] { return tracked(); })) << "whose hash is the same";
  };
  tracked_map::accessor entry;
  EXPECT_TRUE(map.lazy_insert(entry, tracked(0), [&] { return run_on_another_thread(look), tracked(7); }));
  EXPECT_EQ(entry->second.number(), 7U);
}

TEST_F(lazy_insert, yields_to_a_plain_insert_whether_make_returns_or_throws) {
  tracked_map& map = make();
  const auto insert_meanwhile = [&](word key) {
    run_on_another_thread([&] { EXPECT_TRUE(map.insert({tracked(key), tracked(7)})); });
    return key == 1 ? throw std::range_error("failed") : tracked(8);
  };
  tracked_map::accessor entry;
  EXPECT_FALSE(map.lazy_insert(entry, tracked(0), [&] { return insert_meanwhile(0); }));
  EXPECT_EQ(entry->second.number(), 7U);
  EXPECT_THROW(map.lazy_insert(entry, tracked(1), [&] { return insert_meanwhile(1); }), std::range_error);
  EXPECT_TRUE(map.find(entry, tracked(1)) && entry->second.number() == 7);
}

// A value that has no default and cannot move.
struct fixed_sum {
  explicit fixed_sum(word sum) : value(sum) {}
  std::atomic<word> value;
};

// Each key shares its hash with three others.
struct in_fours {
  static std::size_t hash(word key) { return key / 4; }
  static bool equal(word left, word right) { return left == right; }
};

TEST_F(lazy_insert, nests_deeply_in_a_memoizer_of_immovable_values) {
  constexpr word depth = 10 * max_guards;
  concurrent_hash_map<word, fixed_sum, in_fours> map;
  for (word key = 0; key < depth; key += 4) {
    map.try_emplace(key + 3, word{0});  // so that every miss below is among keys of equal hash
  }
  std::atomic<word> made = 0;
  const std::function<word(word)> sum_to = [&](word last) {
    decltype(map)::const_accessor entry;
    map.lazy_insert(entry, (last / 3 * 4) + (last % 3), [&] {
      ++made;
      return fixed_sum(last == 0 ? 0 : last + sum_to(last - 1));
    });
    return entry->second.value.load();
  };
  run_threads(3, [&](unsigned index) {
    const word last = depth - (index * 100);
    EXPECT_EQ(sum_to(last), last * (last + 1) / 2);
  });
  EXPECT_EQ(made, depth + 1);
}

TEST_F(lazy_insert, lets_make_use_the_same_accessor_and_borrow_the_key) {
  concurrent_hash_map<std::string, std::size_t> map;
  decltype(map)::accessor entry;
  std::string path = "a";
  EXPECT_TRUE(map.lazy_insert(entry, path, [&] {
    path += "/b";
    EXPECT_TRUE(map.lazy_insert(entry, std::string_view(path), [&] { return path.size(); }));
    path = "a";
    return entry->second + 1;
  }));
  EXPECT_EQ(*entry, (std::pair<const std::string, std::size_t>("a", 4)));
  EXPECT_TRUE(map.erase("a/b"));
}

TEST_F(lazy_insert, works_after_a_copy_a_move_and_a_swap) {
  const auto add = [](counts& map, word key) {
    counts::accessor entry;
    EXPECT_TRUE(map.lazy_insert(entry, key, [&] { return key; }));
  };
  counts first;
  add(first, 1);
  counts second = first;
  add(second, 2);
  first.swap(second);
  add(first, 3);
  second = std::move(first);
  add(second, 4);
  EXPECT_TRUE(second == (counts{{1, 1}, {2, 2}, {3, 3}, {4, 4}}));
}

TEST_F(lazy_insert, takes_no_memory_before_its_first_use_or_after_the_map) {
  const std::size_t before = memory_usage().used;
  const counts unused;
  EXPECT_EQ(memory_usage().used, before);
  for (int round = 0; round < 1000; ++round) {
    counts map;
    counts::accessor entry;
    map.lazy_insert(entry, 1, [] { return word{1}; });
  }
  // Dead tables and nodes of all maps wait together, up to a bound. A thousand tables of gates would far exceed it.
  EXPECT_LT(memory_usage().used, before + (1U << 20U));
}

}  // namespace
}  // namespace bubble::test
