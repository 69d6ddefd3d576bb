#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(nearly_full, collision_free_flavours);

// Eight threads on 1,000 entries: four churn, which keeps the permanent keys moving, two count and two read.
void check_permanent_keys(any_map& map, word rounds) {
  constexpr word permanent = 900;
  constexpr word window = 25;
  fill(map, 0, permanent);
  std::vector<std::function<void()>> background;
  for (word first = word{1} << 32U; background.size() < 4; first += word{1} << 32U) {
    fill(map, first, first + window);
    background.emplace_back([&map, oldest = first]() mutable {
      drain(map, oldest, oldest + 1);
      fill(map, oldest + window, oldest + window + 1);
      ++oldest;
    });
  }
  const std::size_t slots = map.stats().slots;
  ASSERT_GT(map.load_factor(), 0.965);

  const auto count_or_read = [&](unsigned thread) {
    std::vector<word> last_seen(permanent);
    for (word step = 0; step < rounds * permanent; ++step) {
      const word key = step % permanent;
      const std::optional<word> value = thread < 2 ? map.fetch_add(key, 1) : map.find(key);
      ASSERT_TRUE(value) << "missed key " << key;
      ASSERT_GE(*value, std::exchange(last_seen[key], *value)) << "key " << key << " went back in time";
    }
  };
  run_threads(4, count_or_read, background);

  for (word key = 0; key < permanent; ++key) {
    ASSERT_EQ(map.find(key), value_of(key) + (2 * rounds)) << key;
  }
  EXPECT_EQ(contents(map).size(), 1000U);
  EXPECT_EQ(map.size(), 1000U);
  EXPECT_EQ(map.stats().slots, slots);
}

TEST_P(nearly_full, no_permanent_key_is_missed_and_no_increment_lost) {
  check_permanent_keys(make(at_load(1000, 0.97)), effort(100));
}

TEST_P(nearly_full, the_same_in_a_fixed_map_under_each_policy) {
  for (const insertion policy : all_policies) {
    SCOPED_TRACE(static_cast<int>(policy));
    options settings = at_load(1000, 0.97);
    settings.policy = policy;
    settings.growable = false;
    check_permanent_keys(make(settings), effort(20));
  }
}

TEST_P(nearly_full, racing_threads_fill_a_fixed_map_to_its_capacity) {
  for (word round = 0; round < effort(20); ++round) {
    const auto map = make_owned(fixed_at(500));
    std::atomic<std::size_t> inserted{0};
    run_threads(4, [&](unsigned thread) {
      const auto insert_own_keys = [&] {
        for (word key = thread; key < 100'000; key += 4) {
          inserted += map->insert(key, key) ? 1 : 0;
        }
      };
      EXPECT_THROW(insert_own_keys(), table_full);
    });
    ASSERT_GE(inserted, 500U);
    ASSERT_EQ(map->size(), inserted);
    ASSERT_EQ(contents(*map).size(), inserted);
  }
}

}  // namespace
}  // namespace bubble::test
