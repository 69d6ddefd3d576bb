#include <cmath>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(bytes_an_entry, both_layouts);

double per_entry(std::size_t bytes, word entries) { return static_cast<double>(bytes) / static_cast<double>(entries); }

TEST_P(bytes_an_entry, reserved) {
  for (const word entries : {word{100'000}, word{131'073}, scaled(300'000)}) {
    const auto map = make_owned();
    map->reserve(entries);
    fill(*map, 0, entries);
    EXPECT_LE(per_entry(books().bytes(), entries), 18.5) << entries;
  }
}

TEST_P(bytes_an_entry, at_load_99_percent) {
  for (const word entries : {word{100'000}, scaled(200'000)}) {
    const auto map = make_owned(at_load(entries, 0.99));
    fill(*map, 0, entries);
    EXPECT_LE(per_entry(books().bytes(), entries), 16.4) << entries;
  }
}

// Sampled evenly in the logarithm of the size, over whole doublings, so that no phase of the cycle is favoured.
TEST_P(bytes_an_entry, averaged_over_growth) {
  constexpr int samples_a_doubling = 200;
  constexpr int samples = 3 * samples_a_doubling;
  any_map& map = make();
  double sum = 0;
  for (int sample = 0; sample < samples; ++sample) {
    const double factor = std::exp2(static_cast<double>(sample) / samples_a_doubling);
    const auto entries = static_cast<word>(static_cast<double>(scaled(50'000)) * factor);
    fill(map, map.size(), entries);
    sum += per_entry(books().bytes(), entries);
  }
  EXPECT_LE(sum / samples, 26.0);
}

BUBBLE_SUITE(memory, accounted_flavours);

TEST_P(memory, an_empty_map_allocates_nothing) {
  any_map& map = make();
  EXPECT_FALSE(map.contains(1));
  EXPECT_FALSE(map.erase(1));
  EXPECT_FALSE(map.update(1, [](word value) { return value; }));
  EXPECT_TRUE(holds(map, {}));
  map.insert_range({});
  map.clear();
  map.reserve(0);
  map.shrink_to_fit();
  map.reclaim();
  EXPECT_EQ(map.stats().bytes, 0U);
  EXPECT_EQ(books().bytes_ever(), 0U);
}

TEST_P(memory, ten_entries_cost_at_most_4_kib) {
  constexpr word maps = 10'000;
  for (word count = 0; count < maps; ++count) {
    fill(make(), 0, 10);
  }
  EXPECT_LE(books().bytes(), maps * 4096);
}

TEST_P(memory, clear_and_shrink_to_fit_give_it_back) {
  any_map& map = make();
  fill(map, 0, 20'000);
  map.clear();
  map.shrink_to_fit();
  EXPECT_LE(books().bytes(), emptied_map_bytes);
}

TEST(a_map_that_many_threads_seldom_write, keeps_its_few_stripes) {
  constexpr unsigned threads = 12;
  concurrent_map<word, word> map(options{.capacity = 2000});
  map.insert(~word{0}, 0);
  const std::size_t bytes = map.stats().bytes;
  gate all_done(threads);
  run_threads(threads, [&](unsigned thread) {
    for (word step = 0; step < 100; ++step) {
      map.insert((step * threads) + thread, step);
    }
    all_done.arrive_and_wait();  // a thread that exited would leave its stripe to the next
  });
  EXPECT_EQ(map.stats().bytes, bytes);
}

}  // namespace
}  // namespace bubble::test
