#include <bubble/concurrent_set.hpp>
#include <memory>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(copying, every_flavour);

TEST_P(copying, makes_an_independent_map) {
  any_map& source = make();
  const word end = fill_until_migrating(source, 0);
  const auto copy = source.copy();
  drain(source, 0, 10);
  EXPECT_TRUE(holds(*copy, filled(0, end)));

  any_map& target = make();
  fill(target, 5000, 5100);
  target.copy_assign(source);
  target.copy_assign(target);
  EXPECT_TRUE(holds(target, filled(10, end)));
  EXPECT_TRUE(holds(source, filled(10, end)));
}

TEST_P(copying, keeps_a_fixed_map_fixed_at_its_capacity) {
  any_map& source = make(fixed_at(1000));
  fill(source, 0, 10);
  const auto copy = source.copy()->copy();
  EXPECT_EQ(copy->capacity(), source.capacity());
  EXPECT_THROW(fill(*copy, 10, 2000), table_full);
}

// The source replaces each key that the copy has just taken, so the copy is shown more keys than fit.
TEST(copying_a_fixed_map_in_use, gives_the_copy_its_capacity_and_every_key) {
  concurrent_map<word, tracked> source(fixed_at(1000));
  const word capacity = source.capacity();
  for (word key = 0; key < capacity; ++key) {
    source.try_emplace(key, key);
  }
  word oldest = 0;
  const auto copy = [&] {
    const interposer slide([&](site where) {
      for (int step = 0; where == site::construction && step < 3 && oldest < capacity; ++step, ++oldest) {
        source.erase(oldest);
        source.try_emplace(oldest + capacity, oldest);
      }
    });
    return source;
  }();
  EXPECT_GT(copy.size(), capacity);
  EXPECT_EQ(copy.capacity(), capacity);
}

TEST(assigning_a_list, keeps_the_hash_and_the_options) {
  struct salted {
    std::size_t operator()(int key) const { return static_cast<std::size_t>(key) + salt; }
    std::size_t salt = 0;
  };
  concurrent_map<int, int, salted> map(fixed_at(1000), salted{7});
  concurrent_set<int, salted> set(fixed_at(1000), salted{7});
  const std::size_t capacity = map.capacity();
  map = {{1, 2}};
  map = {{3, 4}, {5, 6}};
  set = {1};
  set = {3, 5};
  EXPECT_TRUE(map.size() == 2 && map.find(5) == 6 && set.size() == 2 && set.contains(5));
  map = {};
  set = {};
  EXPECT_TRUE(map.empty() && set.empty());
  EXPECT_EQ(map.hash_function().salt + set.hash_function().salt, 14U);
  EXPECT_EQ(map.capacity(), capacity);
  EXPECT_EQ(set.capacity(), capacity);

  struct only_claims_to_copy {
    std::vector<std::unique_ptr<int>> owned;
  };
  concurrent_map<int, only_claims_to_copy> owners;
  owners.try_emplace(1);
  owners = {};
  EXPECT_TRUE(owners.empty());
}

TEST(assigning_a_list, destroys_the_old_entries_and_frees_their_room) {
  const auto value = std::make_shared<int>();
  concurrent_map<int, std::shared_ptr<int>> map;
  for (int key = 0; key < 10'000; ++key) {
    map.insert(key, value);
  }
  map = {};
  EXPECT_EQ(value.use_count(), 1);
  EXPECT_EQ(map.stats().bytes, 0U);

  concurrent_set<std::array<int, 1>> arrays;
  arrays = {{0}};
  EXPECT_EQ(arrays.size(), 1U);
}

BUBBLE_SUITE(a_copy, accounted_flavours);

TEST_P(a_copy, that_fails_leaves_the_target_alone) {
  any_map& source = make();
  any_map& target = make();
  fill(source, 0, 1000);
  fill(target, 0, 5);
  books().refuse_above(4096);
  EXPECT_THROW(target.copy_assign(source), std::bad_alloc);
  books().refuse_above(account::plenty);
  EXPECT_TRUE(holds(target, filled(0, 5)));
}

TEST_P(copying, a_map_in_use_takes_every_stable_key) {
  any_map& source = make();
  fill(source, 0, 300);
  const auto copy_and_check = [&] {
    const auto copy = source.copy();
    for (word key = 0; key < 300; ++key) {
      ASSERT_EQ(copy->find(key), value_of(key));
    }
  };
  run_threads(1, [&](unsigned) { fill(source, 300, effort(6000)); }, {copy_and_check});
}

struct tree {
  concurrent_map<int, tree> children;
};
static_assert(std::copyable<tree>);
static_assert(!std::copy_constructible<concurrent_map<int, std::unique_ptr<int>>>);
static_assert(!std::copy_constructible<concurrent_map<int, std::vector<std::unique_ptr<int>>>>);
static_assert(!std::copy_constructible<concurrent_map<int, concurrent_map<int, std::unique_ptr<int>>>>);

struct forest {
  concurrent_map<int, std::pair<int, forest>> weighted;
  concurrent_map<int, std::vector<forest>> groups;
};
static_assert(std::copyable<forest>);

TEST(copying_a_tree, copies_every_level) {
  tree leaf;
  leaf.children.try_emplace(2);
  tree root;
  root.children.insert(1, leaf);
  const tree copy = root;
  root.children.clear();
  EXPECT_TRUE(copy.children.get(1)->children.contains(2));
}

}  // namespace
}  // namespace bubble::test
