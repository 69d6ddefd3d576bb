#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(whole_map_calls_beside_writers, every_flavour);

constexpr word stable_keys = 300;

void expect_stable_keys_once(const any_map& map) {
  std::vector<int> visits(stable_keys);
  map.for_each([&](word key, word value) {
    ASSERT_EQ(value, value_of(key));
    if (key < stable_keys) {
      ++visits[key];
    }
  });
  ASSERT_EQ(visits, std::vector<int>(stable_keys, 1));
}

void check_iterations(any_map& map, word burst, word rounds) {
  fill(map, 0, stable_keys);
  const auto write = [&](unsigned thread) {
    for (word round = 0; round < rounds; ++round) {
      const word first = stable_keys + (((round * 2) + thread) * burst);
      fill(map, first, first + burst);
      map.insert_or_assign(round % stable_keys, value_of(round % stable_keys));
      ASSERT_TRUE(map.contains(round % stable_keys));
      drain(map, first, first + burst);
    }
  };
  const auto iterate = [&] { expect_stable_keys_once(map); };
  run_threads(2, write, {iterate, iterate});
  EXPECT_TRUE(holds(map, filled(0, stable_keys)));
}

TEST_P(whole_map_calls_beside_writers, for_each_sees_each_stable_key_once_during_evictions) {
  any_map& map = make(at_load(stable_keys + 20, 0.97));
  check_iterations(map, 10, effort(500));
  EXPECT_LE(map.stats().slots, 400U) << "iterations made the table grow";
}

TEST_P(whole_map_calls_beside_writers, for_each_sees_each_stable_key_once_during_growth) {
  for (word round = 0; round < effort(10); ++round) {
    check_iterations(*make_owned(), 2000, 1);
  }
}

TEST_P(whole_map_calls_beside_writers, a_parked_for_each_blocks_nobody) {
  any_map& map = make(at_load(stable_keys, 0.97));
  fill(map, 0, stable_keys);
  std::vector<int> visits(stable_keys);
  bool parked = false;
  map.for_each([&](word key, word) {
    if (key < stable_keys) {
      ++visits[key];
    }
    if (!std::exchange(parked, true)) {
      run_threads(2, [&](unsigned thread) {
        const word first = stable_keys + (thread * 3000);
        fill(map, first, first + 3000);
        expect_stable_keys_once(map);
        drain(map, first, first + 3000);
        map.shrink_to_fit();
        map.reclaim();
      });
    }
  });
  EXPECT_EQ(visits, std::vector<int>(stable_keys, 1));
}

// The sweeper erases odd values only, so an even value must stay until its writer replaces it.
TEST_P(whole_map_calls_beside_writers, erase_if_erases_only_the_value_that_it_approved) {
  any_map& map = make();
  const auto write = [&](unsigned key) {
    for (word even = 0; even < effort(20'000); even += 2) {
      map.insert_or_assign(key, even + 1);
      map.insert_or_assign(key, even);
      ASSERT_EQ(map.find(key), even);
    }
  };
  run_threads(2, write, {[&] { map.erase_if([](word, word value) { return value % 2 == 1; }); }});
  EXPECT_EQ(map.size(), 2U);
}

TEST_P(whole_map_calls_beside_writers, clear_races_find_and_insert) {
  any_map& map = make();
  const auto insert_and_find = [&](unsigned thread) {
    for (word step = 0; step < effort(15'000); ++step) {
      const word key = (step * (thread + 1)) % 2000;
      map.insert(key, value_of(key));
      ASSERT_EQ(map.find(key / 2).value_or(value_of(key / 2)), value_of(key / 2));
    }
  };
  const auto clear_and_shrink = [&] {
    map.clear();
    map.shrink_to_fit();
  };
  run_threads(3, insert_and_find, {[&] { map.clear(); }, clear_and_shrink});
  EXPECT_TRUE(holds(map, contents(map)));
}

TEST_P(whole_map_calls_beside_writers, clear_removes_every_key_that_was_there_before_it) {
  any_map& map = make();
  const auto fill_and_clear = [&](unsigned) {
    for (word round = 0; round < effort(20); ++round) {
      fill(map, 0, 200);
      map.clear();
      for (word key = 0; key < 200; ++key) {
        ASSERT_FALSE(map.contains(key)) << key;
      }
    }
  };
  word next = 200;
  run_threads(1, fill_and_clear, {[&] { map.insert(200 + (next++ % 3000), 0); }, [&] { map.shrink_to_fit(); }});
}

// They pass one block of memory between them, which holds what a scan needs once it is disturbed.
TEST_P(whole_map_calls_beside_writers, empty_is_false_while_one_key_stays) {
  any_map& map = make();
  map.insert(0, 0);
  const auto take = [&] {
    if (map.erase(1)) {
      ASSERT_FALSE(map.empty());
    }
  };
  const auto put = [&](unsigned) {
    for (word step = 0; step < effort(20'000); ++step) {
      map.insert(1, step);
    }
  };
  run_threads(1, put, {take});
}

TEST(scans_of_separate_maps, do_not_spoil_each_other) {
  run_threads(3, [](unsigned thread) {
    const word size = thread == 0 ? 30'000 : 17'000;
    concurrent_map<word, word> map(size);
    word end = 0;
    for (; end < size; ++end) {
      map.insert(end, 0);
    }
    for (word round = 0; round < effort(40); ++round) {
      word shown = 0;
      word kept = 0;
      map.for_each([&](word key, word) {
        kept += key < size / 2 ? 1 : 0;
        for (word swaps = ++shown == size / 2 ? 200 : 0; swaps != 0; --swaps, ++end) {
          map.erase(end - (size / 2));
          map.insert(end, 0);
        }
      });
      ASSERT_EQ(kept, size / 2);
    }
  });
}

}  // namespace
}  // namespace bubble::test
