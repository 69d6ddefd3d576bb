#include <new>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(out_of_memory, collision_free_flavours);

// Enough for a node, but for no table.
constexpr std::size_t small_blocks = 1024;

// Inserts keys first, first + stride, ... until one fails, and returns those that went in.
model insert_until_refused(any_map& map, word first, word stride) {
  model inserted;
  try {
    for (word key = first; inserted.size() < 100'000; key += stride) {
      map.insert(key, value_of(key));
      inserted[key] = value_of(key);
    }
    ADD_FAILURE() << "the map grew without memory";
  } catch (const std::bad_alloc&) {
  }
  return inserted;
}

TEST_P(out_of_memory, a_map_that_cannot_grow_still_reads_updates_and_erases) {
  any_map& map = make(with_capacity(1000));
  fill(map, 0, 1);
  books().refuse_above(small_blocks);
  const word end = 1 + insert_until_refused(map, 1, 1).size();
  EXPECT_GE(end, 1000U);
  EXPECT_THROW(map.reserve(5000), std::bad_alloc);
  EXPECT_FALSE(map.insert_or_assign(0, value_of(0)));
  EXPECT_TRUE(holds(map, filled(0, end)));
  drain(map, 500, end);
  fill(map, 500, 900);

  books().refuse_above(account::plenty);
  fill(map, 900, 5000);
  EXPECT_TRUE(holds(map, filled(0, 5000)));
}

TEST_P(out_of_memory, a_migration_under_way_loses_nothing) {
  any_map& map = make(with_capacity(1000));
  const word first = fill_until_migrating(map, 0);
  books().refuse_above(small_blocks);
  const word end = first + insert_until_refused(map, first, 1).size();
  EXPECT_TRUE(holds(map, filled(0, end)));
}

TEST_P(out_of_memory, erasing_needs_no_memory) {
  any_map& map = make(with_capacity(1000));
  const word end = fill_until_migrating(map, 0);
  {
    const interposer refuse([](site where) {
      if (where == site::allocation) {
        throw std::bad_alloc();
      }
    });
    drain(map, 0, end / 2);
    map.clear();
    map.reclaim();
  }
  EXPECT_TRUE(map.empty());
  EXPECT_EQ(tracked::alive(), 0);
}

BUBBLE_SUITE(clearing, node_flavours);

TEST_P(clearing, needs_no_memory_however_many_handles_are_alive) {
  constexpr word count = 1000;
  any_map& map = make(with_capacity(count));
  fill(map, 0, count);
  std::vector<any_map::handle> held;
  for (word key = 0; key < count; key += 2) {
    held.push_back(map.get(key));
  }
  books().refuse_above(0);
  map.clear();
  EXPECT_TRUE(map.empty());
  EXPECT_EQ(tracked::alive(), 2 * static_cast<std::int64_t>(held.size()));
  EXPECT_EQ(held.back()(), value_of(count - 2));
}

TEST_P(out_of_memory, racing_threads_keep_every_insert_that_succeeded) {
  any_map& map = make();
  model expected;
  for (word limit = 4096; limit < 100'000; limit *= 2) {
    books().refuse_above(limit);
    std::array<model, 4> inserted;
    run_threads(4, [&](unsigned thread) { inserted[thread] = insert_until_refused(map, (limit << 20U) + thread, 4); });
    for (model& part : inserted) {
      expected.merge(part);
    }
    books().refuse_above(account::plenty);
    ASSERT_TRUE(holds(map, expected));
  }
}

}  // namespace
}  // namespace bubble::test
