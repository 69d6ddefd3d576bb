#include <new>
#include <random>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

// Fails each call at each allocation, hash, comparison, constructor and callback that it reaches.
BUBBLE_SUITE(injected_failure, accounted_flavours);

struct injected : std::bad_alloc {};

// Runs `action`, failing it at site number `point` and, if `lasting`, at every later allocation too.
class fault {
 public:
  fault(word point, bool lasting) : point_(point), lasting_(lasting) {}

  // Returns whether the action completed: the map may absorb a failure in work that it can put off.
  bool survived_by(const std::function<void()>& action) {
    const interposer fail([this](site where) {
      if (where != site::destruction && (reached_++ == point_ || (lasting_ && struck() && where == site::allocation))) {
        throw injected();
      }
    });
    try {
      action();
      return true;
    } catch (const std::bad_alloc&) {
      return false;
    }
  }

  [[nodiscard]] bool struck() const { return reached_ > point_; }

 private:
  word point_;
  bool lasting_;
  word reached_ = 0;
};

// A whole-map call that fails may have dealt with some keys already.
bool each_key_is_as_in_either(const model& actual, const model& before, const model& after) {
  const auto value_in = [](const model& entries, word key) {
    return entries.contains(key) ? std::optional(entries.at(key)) : std::nullopt;
  };
  for (const model* entries : {&actual, &before}) {
    for (const auto& [key, value] : *entries) {
      if (value_in(actual, key) != value_in(before, key) && value_in(actual, key) != value_in(after, key)) {
        return false;
      }
    }
  }
  return true;
}

// Returns false once `point` lies beyond the end of the call.
bool check_failure(any_map& map, word entries, const call& tested, word key, fault failure) {
  const model before = filled(0, entries);
  model after = before;
  const word expected = tested.on_model(after, key, 0);
  word result = 0;
  if (failure.survived_by([&] { result = tested.on_map(map, key, 0); })) {
    EXPECT_EQ(result, expected);
  } else {
    const bool single_key = &tested < whole_map_calls().data();
    EXPECT_TRUE(single_key ? bool{holds(map, before)} : each_key_is_as_in_either(contents(map), before, after));
    tested.on_map(map, key, 0);
  }
  EXPECT_TRUE(holds(map, after));
  return failure.struck();
}

TEST_P(injected_failure, in_any_call_has_no_effect) {
  word failures = 0;
  for (const call& tested : all_calls()) {
    for (const word entries : {word{0}, word{3}}) {
      for (const word key : {word{1}, word{3}}) {
        for (word point = 0; !HasFailure(); ++point, ++failures) {
          SCOPED_TRACE(testing::Message() << tested.name << " of key " << key << " of " << entries << " at " << point);
          const auto map = make_owned();
          fill(*map, 0, entries);
          if (!check_failure(*map, entries, tested, key, fault(point, point % 2 == 0))) {
            break;
          }
        }
      }
    }
  }
  EXPECT_GE(failures, 20U);
}

// One map lives through every failure, so they also strike as it starts and finishes migrations and
// reclaims memory. Each call is repeated, failing one site later each time, until it completes.
TEST_P(injected_failure, at_every_point_of_a_maps_life_loses_nothing) {
  for (const bool lasting : {false, true}) {
    const auto map = make_owned();
    model expected;
    std::mt19937_64 random(test_seed());
    for (word step = 0; step < effort(2000); ++step) {
      const call& next = step % 400 == 399   ? call_named(step % 800 == 399 ? "reserve" : "shrink_to_fit")
                         : random() % 2 == 0 ? call_named("insert")
                                             : single_key_calls()[random() % single_key_calls().size()];
      const word key = random() % (step + 1);
      word result = 0;
      for (word point = 0; !fault(point, lasting).survived_by([&] { result = next.on_map(*map, key, step); });
           ++point) {
        ASSERT_EQ(map->size(), expected.size()) << next.name << " at " << point;
      }
      ASSERT_EQ(result, next.on_model(expected, key, step)) << next.name << " at step " << step;
    }
    EXPECT_TRUE(holds(*map, expected));
  }
}

TEST_P(injected_failure, in_a_constructor_leaks_nothing) {
  word point = 0;
  while (!fault(point, false).survived_by([&] { make_owned(with_capacity(1000))->insert(1, 1); })) {
    ASSERT_EQ(books().bytes(), 0U);
    ++point;
  }
  EXPECT_GE(point, 1U);
}

TEST_P(injected_failure, in_a_threads_first_call_leaves_the_thread_usable) {
  any_map& map = make();
  fill(map, 0, 1);
  run_on_another_thread([&] {
    for (word point = 0; !fault(point, true).survived_by([&] { map.erase(0); }); ++point) {
      ASSERT_EQ(map.size(), 1U);
    }
    fill(map, 1, 200);
  });
  EXPECT_TRUE(holds(map, filled(1, 200)));
}

}  // namespace
}  // namespace bubble::test
