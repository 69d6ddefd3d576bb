#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

// Each entry has two tracked objects: its key and its value.
BUBBLE_SUITE(reclamation, node_flavours);

TEST_P(reclamation, reclaim_destroys_what_was_erased_or_replaced) {
  any_map& map = make();
  fill(map, 0, 8);
  map.erase(0);
  map.extract(5);
  map.insert_or_assign(2, 0);
  map.fetch_add(3, 1);
  map.reclaim();
  EXPECT_EQ(tracked::alive(), 2 * 6);
  EXPECT_EQ(map.stats().retired, 0U);
}

TEST_P(reclamation, no_write_destroys_a_whole_batch) {
  any_map& map = make();
  fill(map, 0, 1);
  for (word step = 0; step < 7000; ++step) {
    const std::int64_t before = tracked::alive();
    map.insert_or_assign(0, step);
    ASSERT_GT(tracked::alive(), before - 256);
    ASSERT_EQ(tracked::alive(), 2 + static_cast<std::int64_t>(map.stats().retired));
  }
}

TEST_P(reclamation, a_value_is_destroyed_only_by_its_own_maps_calls) {
  any_map& idle = make();
  fill(idle, 0, 10);
  drain(idle, 0, 10);
  const std::int64_t waiting = tracked::alive();
  ASSERT_GT(waiting, 0);
  concurrent_map<word, std::string> busy;
  for (word step = 0; step < 10'000; ++step) {
    busy.insert_or_assign(step % 100, "");
  }
  busy.shrink_to_fit();
  EXPECT_EQ(tracked::alive(), waiting);
}

TEST_P(reclamation, reclaim_reaches_what_an_idle_thread_erased) {
  any_map& map = make();
  fill(map, 0, 1);
  gate erased;
  gate checked;
  run_threads(2, [&](unsigned thread) {
    if (thread == 0) {
      EXPECT_TRUE(map.contains(0));
      map.erase(0);
      erased.arrive();
      checked.wait();
    } else {
      erased.wait();
      map.reclaim();
      EXPECT_EQ(tracked::alive(), 0);
      checked.arrive();
    }
  });
}

TEST_P(reclamation, an_idle_reader_pins_no_memory) {
  any_map& map = make();
  fill(map, 0, 5000);
  EXPECT_TRUE(map.contains(0));
  run_on_another_thread([&] {
    map.clear();
    map.shrink_to_fit();
    map.reclaim();
  });
  EXPECT_LE(books().bytes(), emptied_map_bytes);
}

TEST_P(reclamation, reclaim_and_the_destructor_reach_what_an_exited_thread_erased) {
  auto map = make_owned();
  fill(*map, 0, 2);
  run_on_another_thread([&] { map->erase(0); });
  map->reclaim();
  EXPECT_EQ(tracked::alive(), 2);
  run_on_another_thread([&] { map->erase(1); });
  map.reset();
  EXPECT_EQ(tracked::alive(), 0);
}

TEST_P(reclamation, a_held_value_waits_for_its_handle_and_holds_back_no_other) {
  any_map& map = make();
  map.insert(1000, 1);
  fill(map, 0, 100);
  any_map::handle held = map.get(1000);
  map.clear();
  map.reclaim();
  EXPECT_EQ(tracked::alive(), 2);
  held = {};
  map.reclaim();
  EXPECT_EQ(tracked::alive(), 0);
}

TEST_P(reclamation, readers_never_see_a_destroyed_value) {
  any_map& map = make();
  fill(map, 0, 4);
  const auto replace = [&](unsigned) {
    for (word step = 0; step < effort(10'000); ++step) {
      map.insert_or_assign(step % 4, value_of(step % 4));
    }
  };
  const auto read = [&] {
    const any_map::handle held = map.get(1);
    ASSERT_TRUE(map.visit(2, [](word value) { ASSERT_EQ(value, value_of(2)); }));
    ASSERT_EQ(held(), value_of(1));
  };
  run_threads(2, replace, {read, read, [&] { map.reclaim(); }});
  map.reclaim();
  EXPECT_EQ(tracked::alive(), 2 * 4);
}

}  // namespace
}  // namespace bubble::test
