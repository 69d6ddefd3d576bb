#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

// What a long-running program does to a map. No pattern may be quadratic or hold ever more memory.
// Every migration allocates a table in proportion to its work, so bytes allocated stand in for time.
BUBBLE_SUITE(service, both_storages);

// Room for an entry's node and for its share of a table and of the tables that came before.
constexpr word linear_bytes = 300;

word entries() { return scaled(20'000); }

void slide(any_map& map, word oldest, word window) {
  drain(map, oldest, oldest + 1);
  fill(map, oldest + window, oldest + window + 1);
}

TEST_P(service, reserving_one_more_before_each_insert) {
  any_map& map = make();
  for (word key = 0; key < entries(); ++key) {
    map.reserve(key + 1);
    fill(map, key, key + 1);
    ASSERT_LE(books().bytes_ever(), entries() * linear_bytes) << key;
  }
}

TEST_P(service, inserting_many_small_ranges) {
  any_map& map = make();
  for (word key = 0; key < entries(); key += 2) {
    map.insert_range(std::array<entry, 2>{{{key, 0}, {key + 1, 0}}});
    ASSERT_LE(books().bytes_ever(), entries() * linear_bytes) << key;
  }
}

TEST_P(service, shrinking_after_each_erase) {
  any_map& map = make();
  fill(map, 0, entries());
  for (word key = 0; key < entries(); ++key) {
    map.erase(key);
    map.shrink_to_fit();
    ASSERT_LE(books().bytes_ever(), 4 * entries() * linear_bytes) << key;
  }
  EXPECT_LE(books().bytes(), emptied_map_bytes);
}

TEST_P(service, shrinking_after_each_insert) {
  any_map& map = make();
  for (word key = 0; key < entries(); ++key) {
    fill(map, key, key + 1);
    map.shrink_to_fit();
    ASSERT_LE(books().bytes_ever(), 10 * entries() * linear_bytes) << key;
  }
}

TEST_P(service, hovering_at_the_size_where_it_grew) {
  any_map& map = make(with_capacity(entries()));
  const word end = fill_until_migrating(map, 0);
  const std::size_t migrations = map.stats().migrations;
  for (word round = 0; round < entries() / 10; ++round) {
    drain(map, end - 10, end);
    fill(map, end - 10, end);
  }
  EXPECT_EQ(map.stats().migrations, migrations + 1);
}

TEST_P(service, a_sliding_window_of_keys) {
  for (const word window : {word{1}, word{115}, word{1000}}) {
    const auto map = make_owned();
    fill(*map, 0, window);
    for (word oldest = 0; oldest < 5 * entries(); ++oldest) {
      slide(*map, oldest, window);
    }
    EXPECT_LE(map->stats().migrations, 6U);
    EXPECT_LE(books().peak_bytes(), 400'000U);
  }
}

TEST_P(service, overwriting_one_key_while_another_thread_holds_its_first_value) {
  any_map& map = make();
  map.insert(1, 10);
  const any_map::handle held = map.get(1);
  run_on_another_thread([&] {
    for (word step = 0; step < 10 * entries(); ++step) {
      map.insert_or_assign(1, step);
    }
  });
  EXPECT_EQ(held(), 10U);
  EXPECT_LE(books().peak_bytes(), 200'000U);
}

TEST_P(service, filling_and_clearing_again_and_again) {
  any_map& map = make();
  for (word round = 0; round < scaled(100); ++round) {
    fill(map, round * 1000, (round + 1) * 1000);
    map.clear();
  }
  EXPECT_LE(books().peak_bytes(), 400'000U);
}

TEST_P(service, growing_and_shrinking_again_and_again) {
  any_map& map = make();
  fill(map, 0, 10);
  for (word round = 0; round < scaled(100); ++round) {
    map.reserve(10'000);
    map.shrink_to_fit();
  }
  EXPECT_LE(books().peak_bytes(), 500'000U);
}

// Iteration yields keys in the order of their positions, which can crowd one end of a smaller table.
TEST_P(service, copying_into_a_map_with_the_same_seed) {
  options settings;
  settings.seed = test_seed();
  any_map& source = make(settings);
  any_map& copy = make(settings);
  fill(source, 0, 5 * entries());
  source.for_each([&](word key, word value) { copy.insert(key, value); });
  EXPECT_LE(copy.stats().slots, source.stats().slots);
  EXPECT_LE(copy.stats().migrations, source.stats().migrations + 2);
}

TEST_P(service, replacing_each_key_from_inside_for_each) {
  any_map& map = make(with_capacity(entries()));
  fill(map, 0, entries());
  const table_stats before = map.stats();
  for (word round = 1; round <= 5; ++round) {
    map.for_each([&](word key, word) {
      if (key < round * entries()) {
        slide(map, key, entries());
      }
    });
  }
  EXPECT_TRUE(holds(map, filled(5 * entries(), 6 * entries())));
  EXPECT_LE(map.stats().migrations, before.migrations + 5);
  EXPECT_EQ(map.stats().slots, before.slots);
}

// If iterations always began at one end, the keys at the other would never go, and would overfill it.
TEST_P(service, a_cache_that_evicts_the_first_keys_offered) {
  any_map& map = make(with_capacity(entries()));
  fill(map, 0, entries());
  const table_stats before = map.stats();
  const word batch = entries() / 5;
  for (word next = entries(); next < 5 * entries(); next += batch) {
    word offered = 0;
    ASSERT_EQ(map.erase_if([&](word, word) { return offered++ < batch; }), batch);
    fill(map, next, next + batch);
  }
  EXPECT_EQ(map.stats().slots, before.slots);
  EXPECT_EQ(map.stats().d_max, before.d_max);
}

TEST_P(service, leaving_for_each_early_by_an_exception) {
  any_map& map = make();
  fill(map, 0, 100);
  for (std::size_t round = 0; round < 2 * max_guards; ++round) {
    EXPECT_THROW(map.for_each([](word, word) { throw std::range_error("found"); }), std::range_error);
  }
  drain(map, 0, 100);
  map.reserve(entries());
  map.reclaim();
  EXPECT_EQ(map.stats().retired, 0U) << "a scan still guards its table or its node";
}

TEST_P(service, clearing_a_few_entries_again_and_again_after_one_burst) {
  const auto capacity_after_clears = [](any_map& map, word clears) {
    for (; clears != 0; --clears) {
      fill(map, 0, 10);
      map.clear();
    }
    return map.capacity();
  };
  for (const word reserved : {word{0}, word{1000}, entries()}) {
    any_map& map = make(with_capacity(reserved));
    fill(map, 0, entries());
    map.clear();
    const std::size_t peak = map.capacity();
    EXPECT_EQ(capacity_after_clears(map, 2), peak);
    const std::size_t settled = capacity_after_clears(map, 3);
    EXPECT_GE(settled, reserved);
    EXPECT_LE(settled, reserved == entries() ? peak : (2 * reserved) + 200);
  }
}

TEST_P(service, knocking_on_a_full_fixed_map) {
  any_map& map = make(fixed_at(entries()));
  word refusals = 0;
  for (word key = 0; refusals < entries() / 10; ++key) {
    try {
      map.insert(key, key);
    } catch (const table_full&) {
      ++refusals;
    }
  }
  EXPECT_LE(map.stats().migrations, 1U);
  EXPECT_LE(books().bytes_ever(), entries() * linear_bytes);
}

TEST_P(service, growing_by_one_insert_a_thread) {
  any_map& map = make();
  for (word key = 0; key < 1000; ++key) {
    run_on_another_thread([&] { fill(map, key, key + 1); });
  }
  EXPECT_LE(map.stats().slots, 2048U);
  EXPECT_LE(map.load_factor(), 0.95);
  EXPECT_TRUE(holds(map, filled(0, 1000)));
}

TEST_P(service, one_thread_inserts_and_another_erases) {
  any_map& map = make();
  for (word round = 0; round < scaled(100); ++round) {
    fill(map, round * 500, (round + 1) * 500);
    run_on_another_thread([&] { drain(map, round * 500, (round + 1) * 500); });
  }
  EXPECT_LE(map.stats().slots, 1024U);
  EXPECT_LE(books().peak_bytes(), 400'000U);
}

}  // namespace
}  // namespace bubble::test
