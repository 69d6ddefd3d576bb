#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(handles, every_flavour);

TEST_P(handles, keep_their_value_through_erasure_and_growth) {
  any_map& map = make();
  map.insert(0, 10);
  const any_map::handle held = map.get(0);
  run_on_another_thread([&] {
    map.erase(0);
    fill(map, 1, effort(100'000) + 1);
    map.reclaim();
  });
  EXPECT_EQ(held(), 10U);
}

TEST_P(handles, two_on_one_key_each_keep_what_they_saw) {
  any_map& map = make();
  fill(map, 0, 4);
  any_map::handle first = map.get(1);
  const any_map::handle twin = map.get(1);
  map.insert_or_assign(1, 11);
  const any_map::handle later = map.get(1);
  first = {};
  map.clear();
  map.shrink_to_fit();
  map.reclaim();
  EXPECT_EQ(twin(), value_of(1));
  EXPECT_EQ(later(), 11U);
}

TEST_P(handles, two_threads_each_hold_one_and_write_the_others_key) {
  any_map& map = make();
  fill(map, 0, 2);
  gate both_hold(2);
  run_threads(2, [&](unsigned mine) {
    const any_map::handle held = map.get(mine);
    both_hold.arrive_and_wait();
    for (word step = 0; step < 1000; ++step) {
      map.erase(1 - mine);
      map.insert_or_assign(1 - mine, step);
    }
    map.reclaim();
    EXPECT_EQ(held(), value_of(mine));
  });
}

TEST_P(handles, may_be_released_in_any_order) {
  any_map& map = make();
  std::array<any_map::handle, 32> held;
  std::array<word, 32> values{};
  for (word step = 0; step < 2000; ++step) {
    const word index = step < 32 ? step : step * step / 7 % 32;
    map.insert_or_assign(index % 3, step);
    held[index] = map.get(index % 3);
    values[index] = step;
    if (step % 100 == 99) {
      map.reclaim();
      for (word other = 0; other < 32; ++other) {
        ASSERT_EQ(held[other](), values[other]);
      }
    }
  }
}

TEST_P(handles, outlive_their_thread_and_a_move_of_the_map) {
  any_map& map = make();
  fill(map, 0, 2);
  any_map::handle held;
  run_on_another_thread([&] { held = map.get(0); });
  const auto moved = map.move_construct();
  run_on_another_thread([&] {  // Must leave the guard of the first alone.
    EXPECT_EQ(moved->get(1)(), value_of(1));
    moved->clear();
    moved->reclaim();
  });
  EXPECT_EQ(held(), value_of(0));
  held = {};
}

BUBBLE_SUITE(guard_limit, node_flavours);

static_assert(max_guards >= 32);
static_assert(std::derived_from<too_many_guards, std::length_error>);

TEST_P(guard_limit, does_not_apply_to_handles) {
  any_map& map = make();
  const word count = 100 * max_guards;
  fill(map, 0, count);
  std::vector<any_map::handle> held(count);
  for (word key = 0; key < count; ++key) {
    held[key] = map.get(key);
  }
  map.clear();
  fill(map, 0, 500);
  EXPECT_TRUE(holds(map, filled(0, 500)));
  for (word key = 0; key < count; ++key) {
    ASSERT_EQ(held[key](), value_of(key));
  }
  held.clear();
  map.reclaim();
  EXPECT_EQ(tracked::alive(), 2 * 500);
}

TEST_P(guard_limit, a_new_thread_is_not_charged_for_the_handles_of_exited_ones) {
  any_map& map = make();
  fill(map, 0, 1);
  std::vector<any_map::handle> held(max_guards + 2);
  for (any_map::handle& each : held) {
    run_on_another_thread([&] { each = map.get(0); });
  }
  EXPECT_EQ(held.back()(), value_of(0));
}

// Runs `action` inside `depth` nested callbacks.
void nest(const any_map& map, word depth, const std::function<void()>& action) {
  if (depth == 0) {
    action();
  } else {
    map.visit(0, [&](word) { nest(map, depth - 1, action); });
  }
}

TEST_P(guard_limit, a_call_near_the_limit_succeeds_or_has_no_effect) {
  any_map& outer = make();
  fill(outer, 0, 1);
  word refusals = 0;
  // From a depth at which every call must succeed, to the first at which some are refused.
  constexpr word steps = 600;
  for (word depth = max_guards - 1; refusals == 0; ++depth) {
    const auto map = make_owned();
    model expected;
    nest(outer, depth, [&] {
      for (word step = 0; step < steps; ++step) {
        const call& tested = single_key_calls()[step % single_key_calls().size()];
        const word key = step / 2;
        try {
          const word result = tested.on_map(*map, key, step);
          EXPECT_EQ(result, tested.on_model(expected, key, step)) << tested.name;
        } catch (const too_many_guards&) {
          ++refusals;
        }
      }
    });
    ASSERT_TRUE(holds(*map, expected)) << depth;
    ASSERT_TRUE(depth >= max_guards || refusals == 0);
    ASSERT_LE(depth, 2 * max_guards);
  }
}

TEST_P(guard_limit, callbacks_nested_too_deep_throw_and_the_map_still_works) {
  any_map& map = make();
  fill(map, 0, 4);
  bool reached = false;
  nest(map, max_guards, [&] { reached = true; });
  EXPECT_TRUE(reached);
  EXPECT_THROW(nest(map, 2 * max_guards, [] {}), too_many_guards);
  fill(map, 4, 500);
  EXPECT_TRUE(holds(map, filled(0, 500)));
}

}  // namespace
}  // namespace bubble::test
