#include <algorithm>
#include <bubble/detail/hashing/mix.hpp>
#include <bubble/detail/table/slot.hpp>
#include <bubble/detail/table/tuning.hpp>
#include <random>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

using detail::table_geometry;

template <class L>
testing::AssertionResult round_trips(word key, table_geometry size) {
  for (unsigned choice = 0; choice < L::limits.max_choices; ++choice) {
    const std::size_t bucket = L::bucket_of(key, choice, size);
    const word meta = detail::make_meta<L>(detail::kind::moved, key, choice);
    if (bucket >= size.buckets || detail::kind_of(meta) != detail::kind::moved ||
        detail::choice_of<L>(meta) != choice || L::key_of(meta, choice, bucket, size) != key) {
      return testing::AssertionFailure() << "key " << key << ", choice " << choice << ", buckets " << size.buckets;
    }
  }
  return testing::AssertionSuccess();
}

// Every small count, those around each power of two, and random ones up to the greatest.
template <class L>
std::vector<word> bucket_counts(std::mt19937_64& random) {
  const word least = L::limits.min_slots / L::limits.ways;
  const word most = detail::tuning(options{}, L::limits).max_slots() / L::limits.ways;
  std::vector<word> counts{most};
  for (word count = least; count < least + 1000; ++count) {
    counts.push_back(count);
  }
  for (word power = 2 * least; power < most; power *= 2) {
    counts.insert(counts.end(), {power - 1, power, power + 1, (2 * power) - 1, power + (random() % power)});
  }
  return counts;
}

template <class L>
void check_round_trips() {
  __extension__ using wide = unsigned __int128;
  std::mt19937_64 random(test_seed());
  for (const word buckets : bucket_counts<L>(random)) {
    const table_geometry size = table_geometry::of(buckets);
    // Rounding errors are greatest at the edges of a bucket, and in the last buckets.
    for (const word bucket : {word{0}, word{1}, random() % buckets, buckets - 1}) {
      const auto edge = static_cast<word>((wide{bucket} << 64U) / buckets);
      for (const word key : {edge - 1, edge, edge + 1, random()}) {
        ASSERT_TRUE(round_trips<L>(key, size));
      }
    }
  }
}

TEST(positions, a_slot_and_its_bucket_give_back_the_key_for_any_bucket_count) {
  check_round_trips<cache_line_buckets>();
  check_round_trips<single_slot_buckets>();
}

// Pearson's statistic over the pairs of buckets has mean 16,383 and standard deviation 181.
TEST(positions, any_two_choices_are_independent_and_uniform) {
  constexpr word buckets = 128;
  constexpr double expected = 4;
  const table_geometry size = table_geometry::of(buckets);
  std::mt19937_64 random(test_seed());
  std::vector<word> keys(4 * buckets * buckets);
  std::generate(keys.begin(), keys.end(), std::ref(random));
  for (unsigned second = 1; second < single_slot_buckets::limits.max_choices; ++second) {
    for (unsigned first = 0; first < second; ++first) {
      std::vector<int> counts(buckets * buckets);
      for (const word key : keys) {
        ++counts[(single_slot_buckets::bucket_of(key, first, size) * buckets) +
                 single_slot_buckets::bucket_of(key, second, size)];
      }
      double statistic = 0;
      for (const int count : counts) {
        statistic += (count - expected) * (count - expected) / expected;
      }
      EXPECT_NEAR(statistic, 16'383, 7 * 181) << first << " and " << second;
    }
  }
}

TEST(positions, the_mix_is_a_bijection_for_any_seed) {
  std::mt19937_64 random(test_seed());
  for (unsigned trial = 0; trial < 10'000; ++trial) {
    const word seed = trial < 64 ? 0 : random();
    const word bits = random() >> (trial % 64);
    ASSERT_EQ(detail::unmix(detail::mix(bits, seed), seed), bits);
  }
}

TEST(positions, a_table_sized_for_a_count_has_that_capacity) {
  std::mt19937_64 random(test_seed());
  for (const detail::layout_limits& limits : {cache_line_buckets::limits, single_slot_buckets::limits}) {
    for (const double load : {0.001, 0.1, 0.3, 0.7, 0.97, 0.999}) {
      const detail::tuning rules(at_load(0, load), limits);
      for (word trial = 0; trial < 3000; ++trial) {
        const word entries = trial < 2000    ? trial
                             : trial == 2000 ? rules.max_entries()
                                             : random() % rules.max_entries();
        const std::size_t slots = rules.slots_for(entries);
        ASSERT_TRUE(rules.capacity_of(slots) >= entries && slots % limits.ways == 0 && slots <= rules.max_slots())
            << entries << " entries at load " << load << " in " << slots << " slots";
      }
    }
  }
}

}  // namespace
}  // namespace bubble::test
