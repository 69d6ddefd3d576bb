#include <random>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(poor_hashes, collision_free_flavours);

// The node flavours hash by identity. Probes stand in for speed.
TEST_P(poor_hashes, keys_at_any_stride_cost_what_random_keys_cost) {
  constexpr word entries = 4000;
  const auto stats_with = [&](const std::function<word(word)>& key_at) {
    const auto map = make_owned();
    for (word index = 0; index < entries; ++index) {
      map->insert(key_at(index), index);
    }
    EXPECT_EQ(contents(*map).size(), entries);
    return map->stats();
  };
  std::mt19937_64 random(test_seed());
  const table_stats usual = stats_with([&](word) { return random(); });
  std::vector<word> strides{3, 1000, 1'000'003, 0x1'0000'0001, 0x9E37'79B9'7F4A'7C15, ~word{0}};
  for (unsigned shift = 0; shift <= 52; shift += 4) {
    strides.push_back(word{1} << shift);
  }
  for (const word stride : strides) {
    const table_stats strided = stats_with([&](word index) { return index * stride; });
    EXPECT_EQ(strided.slots, usual.slots) << stride;
    EXPECT_EQ(strided.migrations, usual.migrations) << stride;
    EXPECT_LE(strided.mean_hit_probes, 1.05 * usual.mean_hit_probes) << stride;
  }
}

TEST_P(poor_hashes, no_power_of_two_stride_makes_a_reserved_map_advance_early) {
  const auto d_max_with = [&](word stride) {
    const auto map = make_owned(with_capacity(4000));
    for (word index = 0; index < 4000; ++index) {
      map->insert(index * stride, index);
    }
    return map->stats().d_max;
  };
  const unsigned usual = d_max_with(0x9E37'79B9'7F4A'7C15);
  for (unsigned shift = 0; shift <= 52; ++shift) {
    EXPECT_EQ(d_max_with(word{1} << shift), usual) << shift;
  }
}

BUBBLE_SUITE(one_hash_for_all_keys, std::array{flavour::constant_hash});

TEST_P(one_hash_for_all_keys, stores_them_all_in_linear_memory) {
  any_map& map = make();
  fill(map, 0, 1000);
  EXPECT_TRUE(holds(map, filled(0, 1000)));
  for (word key = 0; key < 1000; ++key) {
    map.insert_or_assign(key, value_of(key));
  }
  drain(map, 0, 500);
  EXPECT_TRUE(holds(map, filled(500, 1000)));
  EXPECT_LE(map.stats().slots, 2048U);
  EXPECT_LE(books().peak_bytes(), 1000U * 1024);
  map.shrink_to_fit();
  EXPECT_LE(books().bytes(), 500U * 160);
}

TEST_P(one_hash_for_all_keys, are_cleared_without_a_copy_of_the_list_for_each) {
  any_map& map = make();
  fill(map, 0, 500);
  const std::size_t before = books().bytes_ever();
  map.clear();
  EXPECT_LE(books().bytes_ever() - before, 500U * 64);
  EXPECT_TRUE(holds(map, {}));
  EXPECT_LE(books().bytes(), 500U * 64);
}

}  // namespace
}  // namespace bubble::test
