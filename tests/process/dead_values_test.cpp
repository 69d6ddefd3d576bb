// These bounds hold for a process with few hazard cells. With thousands, a batch grows to pay for its search.

#include <chrono>
#include <memory>
#include <thread>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

/// The writes between two fences, and a few until the next review.
constexpr std::size_t most_waiting = 3100;

BUBBLE_SUITE(dead_values, node_flavours);

TEST_P(dead_values, are_at_most_the_writes_between_two_fences) {
  any_map& map = make();
  for (word step = 0; step < 7000; ++step) {
    map.insert_or_assign(0, step);
    ASSERT_LT(map.stats().retired, most_waiting);
  }
}

TEST(dead_values_in_destructors, a_map_that_only_destructors_erase_from_still_reclaims) {
  concurrent_map<int, std::shared_ptr<void>> reverse_index;
  concurrent_map<int, std::shared_ptr<void>> sessions;
  for (int key = 0; key < 20'000; ++key) {
    reverse_index.insert(key, nullptr);
    sessions.insert(key, std::shared_ptr<void>(nullptr, [&, key](void*) { reverse_index.erase(key); }));
    sessions.erase(key);
  }
  EXPECT_LT(reverse_index.stats().retired, most_waiting);
}

// A value that takes long to make may be large. A slower machine only makes the bound easier to meet.
TEST_P(dead_values, are_few_if_they_come_slowly_even_after_quick_ones) {
  // After 3,000 quick writes the next fence may be 7 ms away, which is 70 slow steps. The review that makes it comes
  // within 16 steps, and the one that finds the surplus after 16 more. Then each step destroys 256 of about 3,100.
  constexpr word steps_to_catch_up = 70 + 16 + 16 + 13;
  any_map& map = make(with_capacity(100'000));
  for (const word quick_writes : {word{0}, word{5000}}) {
    for (word step = 0; step < quick_writes; ++step) {
      map.insert_or_assign(0, step);
    }
    for (word step = 0; step < 300; ++step) {
      // MinGW rounds a sleep down to whole milliseconds, so the clock decides.
      const auto end = std::chrono::steady_clock::now() + std::chrono::microseconds(100);
      while (std::chrono::steady_clock::now() < end) {
        std::this_thread::sleep_until(end);
      }
      map.insert_or_assign(0, step);
      ASSERT_TRUE(step < steps_to_catch_up || tracked::alive() < 70) << tracked::alive() << " at step " << step;
    }
  }
}

}  // namespace
}  // namespace bubble::test
