#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

// Interrupts each call at each piece of user code that it runs, and makes another call from there.
// The outcome must be that of the two calls in one order or the other.
BUBBLE_SUITE(reentry, every_flavour);

struct outcome {
  word outer = 0;
  word inner = 0;
  model entries = filled(0, 3);

  bool operator==(const outcome&) const = default;
};

// Returns false if `outer` finished before it reached `point`.
bool check_interruption(any_map& map, const call& outer, const call& inner, word key, word point) {
  fill(map, 0, 3);
  outcome seen;
  word reached = 0;
  {
    const interposer interrupt([&](site where) {
      if (reached++ != point) {
        return;
      }
      const auto run_inner = [&] {
        seen.inner = inner.on_map(map, key, 1);
        map.reclaim();
      };
      // An allocator may not call the map that it serves, but it may be slow, and must hold nobody up.
      where == site::allocation ? run_on_another_thread(run_inner) : run_inner();
    });
    seen.outer = outer.on_map(map, key, 2);
  }
  if (reached <= point) {
    return false;
  }
  seen.entries = contents(map);
  outcome outer_first;
  outer_first.outer = outer.on_model(outer_first.entries, key, 2);
  outer_first.inner = inner.on_model(outer_first.entries, key, 1);
  outcome inner_first;
  inner_first.inner = inner.on_model(inner_first.entries, key, 1);
  inner_first.outer = outer.on_model(inner_first.entries, key, 2);
  EXPECT_TRUE((seen == outer_first || seen == inner_first) && holds(map, seen.entries))
      << inner.name << " at point " << point << " of " << outer.name << " of key " << key;
  return true;
}

TEST_P(reentry, a_call_from_inside_a_call_is_linearizable) {
  word interruptions = 0;
  for (const call& outer : single_key_calls()) {
    for (const char* inner : {"insert_or_assign", "fetch_add", "extract", "reserve", "clear"}) {
      for (const word key : {word{1}, word{3}}) {  // Present, and absent.
        for (word point = 0; check_interruption(*make_owned(), outer, call_named(inner), key, point); ++point) {
          ++interruptions;
        }
      }
    }
  }
  EXPECT_GE(interruptions, 20U);
}

TEST_P(reentry, a_callback_may_use_and_destroy_another_map) {
  any_map& map = make();
  fill(map, 0, 10);
  map.for_each([&](word key, word) {
    map.update(key, [&](word value) {
      const auto other = make_owned();
      fill(*other, 0, 200);
      drain(*other, 0, 100);
      return value + other->size();
    });
  });
  EXPECT_EQ(map.find(9), value_of(9) + 100);
}

BUBBLE_SUITE(reentry_by_allocator, accounted_flavours);

TEST_P(reentry_by_allocator, an_allocator_may_keep_its_records_in_another_map) {
  any_map& map = make();
  any_map& records = make();
  word allocations = 0;
  {
    const interposer record([&](site where) {
      if (where == site::allocation) {
        fill(records, allocations, allocations + 1);
        records.shrink_to_fit();
        ++allocations;
      }
    });
    fill(map, 0, 1000);
  }
  EXPECT_GE(allocations, 4U);
  EXPECT_TRUE(holds(map, filled(0, 1000)));
  EXPECT_TRUE(holds(records, filled(0, allocations)));
}

BUBBLE_SUITE(destructors, node_flavours);

TEST_P(destructors, may_write_to_the_map_that_is_reclaiming_them) {
  any_map& map = make();
  fill(map, 0, 6000);
  word next = 3000;
  {
    const interposer erase_another([&](site where) {
      if (where == site::destruction && next < 6000) {
        map.erase(next);
        map.insert(next + 3000, value_of(next + 3000));
        if (++next % 500 == 0) {
          map.reclaim();
        }
      }
    });
    map.erase_if([](word key, word) { return key < 3000; });
    map.reclaim();
  }
  EXPECT_TRUE(holds(map, filled(6000, 9000)));
  map.reclaim();
  EXPECT_EQ(tracked::alive(), 2 * 3000);
}

}  // namespace
}  // namespace bubble::test
