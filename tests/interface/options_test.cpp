#include <cmath>
#include <limits>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(bad_requests, collision_free_flavours);

// Whether a map refuses these options, with a message that has each of `words`.
testing::AssertionResult refuses(flavour kind, const options& settings, std::initializer_list<const char*> words) {
  try {
    account books;
    make_map(kind, settings, books);
  } catch (const std::invalid_argument& error) {
    for (const char* expected : words) {
      if (std::string_view(error.what()).find(expected) == std::string_view::npos) {
        return testing::AssertionFailure() << "no '" << expected << "' in: " << error.what();
      }
    }
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "the options were accepted";
}

template <class Field, class Value>
options with(Field options::* field, Value value) {
  options settings;
  settings.*field = value;
  return settings;
}

TEST_P(bad_requests, a_load_factor_out_of_range) {
  for (const double load : {0.0, -0.5, 0.9991, 1.0, 2.0, HUGE_VAL, std::nan("")}) {
    EXPECT_TRUE(refuses(GetParam(), at_load(100, load), {"max_load_factor", "0.999"})) << load;
  }
}

TEST_P(bad_requests, a_number_of_choices_out_of_range) {
  const bool single_slots = GetParam() == flavour::inline_single_slots || GetParam() == flavour::node_single_slots;
  for (const unsigned d : {0U, 1U, single_slots ? 17U : 5U, ~0U}) {
    EXPECT_TRUE(refuses(GetParam(), with(&options::d, d), {"d ", "2", single_slots ? "16" : "4"})) << d;
  }
}

TEST_P(bad_requests, a_schedule_that_makes_no_sense) {
  for (const unsigned d_core : {0U, 1U, 17U}) {
    EXPECT_TRUE(refuses(GetParam(), with(&options::d_core, d_core), {"d_core"})) << d_core;
  }
  options core_above_d = with(&options::d_core, 4U);
  core_above_d.d = 3;
  EXPECT_TRUE(refuses(GetParam(), core_above_d, {"d_core"}));
  for (const double alpha : {HUGE_VAL, -HUGE_VAL, std::nan("")}) {
    EXPECT_TRUE(refuses(GetParam(), with(&options::alpha, alpha), {"alpha"})) << alpha;
  }
  for (const unsigned step : {0U, ~0U}) {
    EXPECT_TRUE(refuses(GetParam(), with(&options::advance_step, step), {"advance_step"})) << step;
  }
}

TEST_P(bad_requests, an_unknown_policy) {
  EXPECT_TRUE(refuses(GetParam(), with(&options::policy, static_cast<insertion>(9)), {"policy"}));
}

TEST_P(bad_requests, a_stash_or_a_walk_of_no_use) {
  for (const unsigned hands : {0U, 3U, 1U << 21U}) {
    EXPECT_TRUE(refuses(GetParam(), with(&options::hands, hands), {"hands"})) << hands;
  }
  EXPECT_TRUE(refuses(GetParam(), with(&options::max_walk, 0U), {"max_walk"}));
}

TEST_P(bad_requests, an_option_of_another_policy) {
  options settings = with(&options::d_core, 2U);
  settings.policy = insertion::random_walk;
  EXPECT_TRUE(refuses(GetParam(), settings, {"d_core", "bubble_up"}));
}

TEST_P(bad_requests, an_impossible_size_fails_at_once) {
  any_map& map = make();
  fill(map, 0, 10);
  constexpr std::size_t most = std::numeric_limits<std::size_t>::max();
  for (const std::size_t entries : {most, most / 2, (most / 16) + 1, map.max_size() + 1}) {
    EXPECT_THROW(make(with_capacity(entries)), std::length_error) << entries;
    EXPECT_THROW(map.reserve(entries), std::length_error) << entries;
  }
  EXPECT_THROW(make(at_load(map.max_size(), 0.1)), std::length_error);
  EXPECT_THROW(make(with_capacity(account::plenty / 8)), std::bad_alloc);
  EXPECT_THROW(map.reserve(account::plenty / 8), std::bad_alloc);
  fill(map, 10, 500);
  EXPECT_TRUE(holds(map, filled(0, 500)));
}

BUBBLE_SUITE(seeds, both_storages);

TEST_P(seeds, fix_the_order_of_iteration_and_otherwise_differ) {
  const auto order_with = [this](std::optional<word> seed) {
    const auto map = make_map(GetParam(), with(&options::seed, seed), books());
    fill(*map, 0, 1000);
    std::vector<word> order;
    map->for_each([&](word key, word) { order.push_back(key); });
    return order;
  };
  EXPECT_EQ(order_with(0), order_with(0));
  EXPECT_NE(order_with(0), order_with(1));
  EXPECT_NE(order_with(std::nullopt), order_with(std::nullopt));
}

}  // namespace
}  // namespace bubble::test
