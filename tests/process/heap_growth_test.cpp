#include <malloc.h>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

// Memory that the library keeps outside any map's allocator must not grow with use.
BUBBLE_SUITE(heap, std::array{flavour::node_buckets});

void expect_steady_heap(word repetitions, const std::function<void()>& step) {
  step();
  const std::size_t before = mallinfo2().uordblks;
  for (word done = 1; done < repetitions; ++done) {
    step();
  }
  EXPECT_LE(mallinfo2().uordblks, before + 200'000);
}

TEST_P(heap, short_lived_threads_reuse_their_records) {
  any_map& map = make();
  expect_steady_heap(scaled(10'000), [&] { run_on_another_thread([&] { map.fetch_add(0, 1); }); });
  EXPECT_EQ(map.find(0), scaled(10'000));
}

TEST_P(heap, short_lived_maps_leave_nothing_behind) {
  expect_steady_heap(scaled(20'000), [&] {
    const auto map = make_owned();
    fill(*map, 0, 2);
    drain(*map, 0, 1);
  });
}

}  // namespace
}  // namespace bubble::test
