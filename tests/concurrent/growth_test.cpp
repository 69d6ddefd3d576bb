#include <numeric>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(growing, every_flavour);

TEST_P(growing, a_tiny_map_never_hides_a_permanent_key) {
  std::vector<word> permanent(50);
  std::iota(permanent.begin(), permanent.end(), 0);
  for (word round = 0; round < effort(15); ++round) {
    const auto map = make_owned();
    fill(*map, 0, 50);
    const auto find_each = [&] {
      for (const word key : permanent) {
        ASSERT_EQ(map->find(key), value_of(key));
      }
    };
    const auto find_all = [&] {
      ASSERT_EQ(map->find_many(permanent, [](std::size_t key, word value) { ASSERT_EQ(value, value_of(key)); }), 50U);
    };
    run_threads(2, [&](unsigned thread) { fill(*map, 50 + (thread * 2000), 2050 + (thread * 2000)); },
                {find_each, find_all});
    ASSERT_TRUE(holds(*map, filled(0, 4050)));
  }
}

TEST_P(growing, updates_alone_finish_a_migration) {
  any_map& map = make();
  const word end = fill_until_migrating(map, 0);
  for (word key = 0; key < end; ++key) {
    map.fetch_add(key, 1);
  }
  EXPECT_EQ(map.stats().tables, 1U);
}

TEST_P(growing, many_more_threads_than_cores_do_not_inflate_the_table) {
  any_map& map = make();
  run_threads(32, [&](unsigned thread) { fill(map, thread * 300, (thread + 1) * 300); });
  EXPECT_TRUE(holds(map, filled(0, 9600)));
  EXPECT_LE(map.stats().slots, 4 * 9600U);
}

}  // namespace
}  // namespace bubble::test
