#include <chrono>
#include <thread>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(slow_values, std::array{flavour::node_buckets});

// A value that takes long to make may be large. A slower machine only makes the bound easier to meet.
TEST_P(slow_values, are_not_kept_by_the_thousand_even_after_quick_ones) {
  any_map& map = make(with_capacity(100'000));
  for (const word quick_writes : {word{0}, word{5000}}) {
    for (word step = 0; step < quick_writes; ++step) {
      map.insert_or_assign(0, step);
    }
    for (word step = 0; step < 300; ++step) {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
      map.insert_or_assign(0, step);
      ASSERT_TRUE(step < 64 || tracked::alive() < 70) << tracked::alive() << " at step " << step;
    }
  }
}

}  // namespace
}  // namespace bubble::test
