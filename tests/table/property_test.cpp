#include <random>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(agrees_with_unordered_map, every_flavour);

// Makes random calls on keys below `keys`, and about one call in `rarity` on the whole map.
void check_random_calls(any_map& map, word keys, word rarity, word steps) {
  SCOPED_TRACE(testing::Message() << "BUBBLE_TEST_SEED=" << test_seed() << ", " << keys << " keys");
  std::mt19937_64 random(test_seed() + keys);
  model expected;
  for (word step = 0; step < scaled(steps); ++step) {
    const auto choices = rarity != 0 && random() % rarity == 0 ? whole_map_calls() : single_key_calls();
    const call& next = choices[random() % choices.size()];
    const word key = random() % keys;
    const word operand = random();
    ASSERT_EQ(next.on_map(map, key, operand), next.on_model(expected, key, operand))
        << next.name << " of key " << key << " at step " << step;
  }
  EXPECT_TRUE(holds(map, expected));
}

TEST_P(agrees_with_unordered_map, on_a_few_keys) { check_random_calls(make(), 8, 10, 10'000); }

TEST_P(agrees_with_unordered_map, while_growing_and_shrinking) {
  check_random_calls(make(), 400, 100, 30'000);
  check_random_calls(make(), 20'000, 3000, 60'000);
}

// The calls keep about two keys in three present, so 1,450 keys hover around the capacity.
TEST_P(agrees_with_unordered_map, near_the_greatest_load) {
  check_random_calls(make(at_load(1000, 0.99)), 1450, 0, 40'000);
}

TEST_P(agrees_with_unordered_map, with_keys_in_the_stash) {
  options settings = at_load(1000, 0.97);
  settings.max_walk = 1;
  check_random_calls(make(settings), 1400, 2000, 40'000);
}

TEST_P(agrees_with_unordered_map, with_a_single_hand) {
  options settings = at_load(1000, 0.97);
  settings.hands = 1;
  check_random_calls(make(settings), 1400, 2000, 15'000);
}

TEST_P(agrees_with_unordered_map, under_each_insertion_policy) {
  for (const insertion policy : all_policies) {
    SCOPED_TRACE(static_cast<int>(policy));
    for (options settings : {options{}, at_load(500, 0.97)}) {
      settings.policy = policy;
      check_random_calls(make(settings), 700, 2000, 12'000);
    }
  }
}

// Some of these cannot reach their load, and must grow early instead.
TEST_P(agrees_with_unordered_map, with_any_number_of_choices) {
  for (const insertion policy : all_policies) {
    for (unsigned d = 2; d <= 4; ++d) {
      SCOPED_TRACE(testing::Message() << "policy " << static_cast<int>(policy) << ", d " << d);
      options settings;
      settings.policy = policy;
      settings.d = d;
      check_random_calls(make(settings), 1500, 2000, 4000);
    }
  }
}

TEST_P(agrees_with_unordered_map, on_the_published_schedule) {
  options settings = at_load(1000, 0.97);
  settings.d_core = 2;
  settings.advance_step = 2;
  settings.alpha = 0.5;
  settings.look_ahead = false;
  settings.sinking = false;
  check_random_calls(make(settings), 1400, 2000, 15'000);
}

}  // namespace
}  // namespace bubble::test
