#if defined(__APPLE__)
#include <malloc/malloc.h>
#else
#include <malloc.h>
#endif

#include <bubble/memory.hpp>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

// What the library holds, in its pool or from malloc, must not grow with use.
BUBBLE_SUITE(heap, (std::array{flavour::node_buckets, flavour::pooled_bare_nodes}));

std::size_t malloc_bytes() {
#if defined(__APPLE__)
  return mstats().bytes_used;
#elif defined(_WIN32)
  std::size_t used = 0;
  for (_HEAPINFO block{}; _heapwalk(&block) == _HEAPOK;) {
    used += block._useflag == _USEDENTRY ? block._size : 0;
  }
  return used;
#else
  return mallinfo2().uordblks;
#endif
}

std::size_t heap_bytes() {
  concurrent_map<word, word>().shrink_to_fit();  // or idle pages could hide growth
  return memory_usage().held + malloc_bytes();
}

bool stays_steady(word repetitions, const std::function<void()>& step) {
  step();
  const std::size_t before = heap_bytes();
  for (word done = 1; done < repetitions; ++done) {
    step();
  }
  return heap_bytes() <= before + 200'000;
}

TEST_P(heap, short_lived_threads_reuse_their_records) {
  any_map& map = make();
  EXPECT_TRUE(stays_steady(scaled(5000), [&] { run_on_another_thread([&] { map.fetch_add(0, 1); }); }));
  EXPECT_EQ(map.find(0), scaled(5000));
}

TEST_P(heap, short_lived_maps_leave_nothing_behind) {
  EXPECT_TRUE(stays_steady(scaled(20'000), [&] {
    const auto map = make_owned();
    fill(*map, 0, 2);
    drain(*map, 0, 1);
  }));
}

TEST_P(heap, a_planted_leak_of_one_small_block_a_step_is_noticed) {
  constexpr word steps = 20'000;
  constexpr detail::block_shape shape = detail::block_shape::of(32, 8);
  std::vector<void*> leaked;
  leaked.reserve(steps);
  EXPECT_FALSE(stays_steady(steps, [&] { leaked.push_back(detail::allocate_block(detail::local_runtime(), shape)); }));
  for (void* const block : leaked) {
    detail::free_block(detail::local_runtime(), block, shape);
  }
}

}  // namespace
}  // namespace bubble::test
