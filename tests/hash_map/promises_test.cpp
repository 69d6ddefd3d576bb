// What concurrent_hash_map promises beyond TBB's. A broken promise of progress shows as a hang.

#include <chrono>
#include <ctime>
#include <thread>

#include "maps.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

using namespace std::chrono_literals;

using hash_map = hash_map_test;

TEST_F(hash_map, a_held_accessor_delays_only_its_own_key) {
  tracked_map& map = make();
  tracked_map::accessor held;
  map.insert(held, tracked(0));
  run_on_another_thread([&] {
    for (word key = 1; key < 5000; ++key) {
      tracked_map::accessor other;
      ASSERT_TRUE(map.insert(other, tracked(key)));
    }
    EXPECT_TRUE(map.erase(tracked(1))) << "whose hash is the same";
    EXPECT_EQ(map.count(tracked(0)), 1U);
    EXPECT_FALSE(map.emplace(word{0}, word{0}));
    map.rehash(20'000);
  });
  EXPECT_TRUE(map.erase(held));
}

TEST_F(hash_map, erase_waits_for_holders_but_the_key_is_gone_at_once) {
  tracked_map& map = make();
  std::optional<tracked_map::const_accessor> held(std::in_place);
  map.emplace(*held, word{0}, word{7});
  std::atomic<bool> erased = false;
  std::thread eraser([&] { erased = map.erase(tracked(0)); });
  while (map.count(tracked(0)) != 0) {
    std::this_thread::yield();
  }
  EXPECT_TRUE(map.emplace(word{0}, word{8}));
  EXPECT_EQ((*held)->second.number(), 7U);
  EXPECT_FALSE(erased);
  EXPECT_FALSE(map.erase(*held));
  eraser.join();
  EXPECT_TRUE(erased);
  EXPECT_EQ(map.size(), 1U);
}

TEST_F(hash_map, a_waiting_thread_sleeps) {
  counts map;
  counts::accessor held;
  map.insert(held, 1);
  gate waiting;
  std::thread waiter([&] {
    const auto processor_time = [] {
      timespec now{};
      clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
      return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
    };
    counts::const_accessor entry;
    EXPECT_FALSE(map.find(entry, 2));
    waiting.arrive();
    const auto start = processor_time();
    EXPECT_TRUE(map.find(entry, 1));
    EXPECT_LT(processor_time() - start, 150ms);
  });
  waiting.wait();
  std::this_thread::sleep_for(400ms);
  held.release();
  waiter.join();
}

// Adds one to a value so many times, while six threads keep calling `read` on its key. Returns the sum.
word write_beside_readers(word rounds, const std::function<void(const counts&, word)>& read) {
  counts map{{1, 0}};
  const auto write = [&](unsigned) {
    for (word round = 0; round < rounds; ++round) {
      std::this_thread::sleep_for(1ms);
      counts::accessor entry;
      map.find(entry, 1);
      ++entry->second;
    }
  };
  run_threads(1, write, std::vector<std::function<void()>>(6, [&] { read(map, 1); }));
  return map.equal_range(1).first->second;
}

TEST_F(hash_map, readers_that_overlap_do_not_starve_a_writer) {
  const auto read = [](const counts& map, word key) {
    counts::const_accessor entry;
    map.find(entry, key);
    std::this_thread::sleep_for(10ms);
  };
  EXPECT_EQ(write_beside_readers(10, read), 10U);
}

TEST_F(hash_map, readers_that_lock_twice_do_not_starve_a_writer) {
  const auto read = [](const counts& map, word key) {
    counts::const_accessor outer;
    counts::const_accessor inner;
    map.find(outer, key);
    std::this_thread::sleep_for(300us);
    map.find(inner, key);
  };
  EXPECT_EQ(write_beside_readers(50, read), 50U);
}

TEST_F(hash_map, a_reader_of_many_entries_locks_one_again_and_again_while_a_writer_waits_for_it) {
  counts map;
  std::vector<counts::const_accessor> held(50);
  for (word key = 0; key < held.size(); ++key) {
    map.insert(held[key], key);
  }
  std::thread writer([&] {
    counts::accessor entry;
    map.find(entry, 49);
    ++entry->second;
  });
  std::this_thread::sleep_for(10ms);
  for (int round = 0; round < 1000; ++round) {
    counts::const_accessor again;
    EXPECT_TRUE(map.find(again, 49) && again->second == 0);
  }
  held.clear();
  writer.join();
  EXPECT_EQ(map.equal_range(49).first->second, 1U);
}

TEST_F(hash_map, a_cache_that_evicts_its_first_entry_keeps_its_size) {
  counts map(options{.capacity = 1000, .seed = test_seed()});
  const std::size_t room = map.bucket_count();
  for (word key = 0; key < 20'000; ++key) {
    map.emplace(key, key);
    ASSERT_TRUE(map.size() <= 1000 || map.erase(word{map.begin()->first}));
  }
  EXPECT_EQ(map.bucket_count(), room);

  // Iteration now begins in the middle of the table, and erasing from its front leaves the order as it was.
  const std::vector<counts::value_type> order(map.begin(), map.end());
  ASSERT_EQ(order.size(), 1000U);
  EXPECT_EQ(std::distance(map.equal_range(order[300].first).first, map.end()), 700);
  for (const auto& [key, value] : order) {
    ASSERT_EQ(map.begin()->first, key);
    map.erase(key);
  }
  EXPECT_TRUE(map.begin() == map.end());
}

TEST_F(hash_map, clear_waits_for_a_holder_among_keys_of_one_hash) {
  tracked_map& map = make();
  const std::int64_t alive = tracked::alive();
  tracked_map::const_accessor held;
  map.emplace(word{0}, word{0});
  map.emplace(held, word{1}, word{7});
  std::thread clearer([&] { map.clear(); });
  while (map.count(tracked(1)) != 0) {
    std::this_thread::yield();
  }
  EXPECT_EQ(held->second.number(), 7U);
  held.release();
  clearer.join();
  EXPECT_TRUE(map.empty());
  EXPECT_EQ(tracked::alive(), alive);
}

TEST_F(hash_map, accessors_have_no_limit_and_may_be_released_by_another_thread) {
  counts map;
  std::vector<counts::accessor> held(10 * max_guards);
  for (word key = 0; key < held.size(); ++key) {
    map.insert(held[key], key);
  }
  run_on_another_thread([&] { held.clear(); });
  EXPECT_EQ(map.erase_if([](const counts::value_type&) { return true; }), 10 * max_guards);
}

TEST_F(hash_map, whole_map_calls_lose_no_change_beside_writers) {
  counts map;
  word drained = 0;
  const auto add = [&](unsigned) {
    for (word step = 0; step < effort(30'000); ++step) {
      counts::accessor entry;
      map.insert(entry, step % 3000);
      ++entry->second;
    }
  };
  const auto take = [&](word /*key*/, word& count) { return drained += std::exchange(count, 0), true; };
  const auto drain_twice = [&] {
    map.for_each(take);
    map.erase_if(take);
  };
  run_threads(3, add, {drain_twice});
  std::as_const(map).for_each([&](const counts::value_type& each) { drained += each.second; });
  EXPECT_EQ(drained, 3 * effort(30'000));
}

TEST_F(hash_map, erases_move_no_key_although_some_are_stashed) {
  counts map(options{.capacity = 2000, .max_load_factor = 0.99, .seed = test_seed(), .max_walk = 1});
  for (word key = 0; map.stats().stash < 3; ++key) {
    map.emplace(key, key);
    ASSERT_EQ(map.stats().tables, 1U);
  }
  word unvisited = map.size();
  for (auto at = map.begin(); at != map.end(); --unvisited) {
    ASSERT_TRUE(map.equal_range(at->first).first == at);
    ASSERT_TRUE(map.erase((at++)->first));
  }
  EXPECT_EQ(unvisited, 0U);
}

TEST_F(hash_map, emplace_hashes_the_key_that_it_stores) {
  struct ticket {
    ticket() = default;
    ticket(const ticket& other) : number(other.number + 1) {}
    word number = 0;
  };
  struct by_number {
    static std::size_t hash(const ticket& key) { return key.number; }
    static bool equal(const ticket& left, const ticket& right) { return left.number == right.number; }
  };
  concurrent_hash_map<ticket, int, by_number> map;
  decltype(map)::accessor entry;
  ASSERT_TRUE(map.emplace(entry, ticket(), 1));
  EXPECT_EQ(map.count(entry->first), 1U);
}

TEST_F(hash_map, takes_along_a_compare_that_cannot_be_assigned) {
  struct salted {
    const word salt;
    [[nodiscard]] std::size_t hash(word key) const { return key ^ salt; }
    static bool equal(word left, word right) { return left == right; }
  };
  concurrent_hash_map<word, word, salted> first({{1, 1}}, salted{5});
  concurrent_hash_map<word, word, salted> second({{2, 2}}, salted{9});
  first.swap(second);
  EXPECT_EQ(first.count(2) + second.count(1), 2U);
  first = std::move(second);
  EXPECT_EQ(first.count(1), 1U);
}

}  // namespace
}  // namespace bubble::test
