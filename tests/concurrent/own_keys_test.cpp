#include <random>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

// Each thread has its own keys, so it knows the exact answer to each call, although the others evict
// and migrate its entries and share its lists of colliding keys.
BUBBLE_SUITE(threads_with_their_own_keys, every_flavour);

void check_own_keys(any_map& map, word keys, word steps, const std::vector<std::function<void()>>& background = {}) {
  constexpr unsigned threads = 4;
  std::array<model, threads> expected;
  const auto make_random_calls = [&](unsigned thread) {
    std::mt19937_64 random((test_seed() * threads) + thread);
    for (word step = 0; step < effort(steps); ++step) {
      const call& next = single_key_calls()[random() % single_key_calls().size()];
      const word key = (random() % (keys / threads) * threads) + thread;
      const word operand = random();
      ASSERT_EQ(next.on_map(map, key, operand), next.on_model(expected[thread], key, operand))
          << next.name << " of key " << key;
    }
  };
  run_threads(threads, make_random_calls, background);
  for (unsigned thread = 1; thread < threads; ++thread) {
    expected[0].merge(expected[thread]);
  }
  EXPECT_TRUE(holds(map, expected[0]));
}

TEST_P(threads_with_their_own_keys, in_the_smallest_table) { check_own_keys(make(at_load(120, 0.97)), 152, 20'000); }

TEST_P(threads_with_their_own_keys, in_a_growing_table_under_each_policy) {
  for (const insertion policy : all_policies) {
    options settings;
    settings.policy = policy;
    check_own_keys(make(settings), 20'000, 6000);
  }
}

TEST_P(threads_with_their_own_keys, with_keys_in_the_stash) {
  options settings = at_load(1000, 0.97);
  settings.max_walk = 2;
  check_own_keys(make(settings), 1400, 20'000);
}

TEST_P(threads_with_their_own_keys, competing_for_a_single_hand) {
  options settings = at_load(1000, 0.97);
  settings.hands = 1;
  check_own_keys(make(settings), 1400, 10'000);
}

TEST_P(threads_with_their_own_keys, beside_reserve_and_shrink_to_fit) {
  any_map& map = make();
  check_own_keys(map, 600, 10'000, {[&] { map.reserve(2000); }, [&] { map.shrink_to_fit(); }});
}

TEST_P(threads_with_their_own_keys, beside_reclaim_and_stats) {
  any_map& map = make();
  std::size_t migrations = 0;
  const auto observe = [&] {
    const table_stats now = map.stats();
    EXPECT_GE(now.migrations, std::exchange(migrations, now.migrations));
    EXPECT_LE(now.capacity, now.slots);
    EXPECT_LE(map.capacity(), 16'384U);
  };
  check_own_keys(map, 3000, 10'000, {[&] { map.reclaim(); }, observe});
}

}  // namespace
}  // namespace bubble::test
