#include <bubble/concurrent_set.hpp>
#include <memory_resource>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(moving, every_flavour);

// Leaves the map with a migration under way and entries that await reclamation.
model unsettle(any_map& map, word first) {
  fill(map, first, first + 10);
  run_on_another_thread([&] { drain(map, first, first + 10); });
  return filled(first, fill_until_migrating(map, first));
}

TEST_P(moving, construction_takes_the_entries_and_leaves_a_usable_map) {
  any_map& source = make();
  const model entries = unsettle(source, 0);
  const std::size_t allocated = books().bytes_ever();
  const auto target = source.move_construct();
  EXPECT_EQ(books().bytes_ever(), allocated);
  EXPECT_TRUE(holds(source, {}));
  fill(source, 5000, 5300);
  EXPECT_TRUE(holds(source, filled(5000, 5300)));
  EXPECT_TRUE(holds(*target, entries));
}

TEST(a_pmr_vector, moves_its_maps_and_sets_as_it_grows) {
  using pooled = std::pmr::polymorphic_allocator<int>;
  std::pmr::vector<concurrent_map<int, std::unique_ptr<int>, hash<int>, std::equal_to<>, pooled>> maps(1);
  std::pmr::vector<concurrent_set<double, hash<double>, std::equal_to<>, pooled>> sets(1);
  const auto value = maps[0].get_or_emplace(1, nullptr).first;
  const auto key = sets[0].get_or_emplace(1.0).first;
  maps.resize(maps.capacity() + 1);
  sets.resize(sets.capacity() + 1);
  const auto value_now = maps[0].get(1);
  EXPECT_EQ(&*value_now, &*value);
  EXPECT_EQ(&*sets[0].get(1.0), &*key);
}

TEST_P(moving, assignment_replaces_the_entries) {
  any_map& target = make();
  auto source = make_owned();
  unsettle(target, 100'000);
  const model entries = unsettle(*source, 0);
  target.move_assign(*source);
  source.reset();
  EXPECT_TRUE(holds(target, entries));
}

TEST_P(moving, a_map_survives_being_moved_to_and_swapped_with_itself) {
  any_map& map = make();
  const model entries = unsettle(map, 0);
  map.swap(map);
  map.move_assign(map);
  EXPECT_TRUE(holds(map, entries));
}

TEST_P(moving, swap_exchanges_entries_options_and_allocators) {
  account other_books;
  any_map& first = make();
  auto second = make_map(GetParam(), fixed_at(10), other_books);
  const model entries = unsettle(first, 0);
  fill(*second, 0, 5);
  first.swap(*second);
  EXPECT_TRUE(holds(first, filled(0, 5)));
  EXPECT_TRUE(holds(*second, entries));
  EXPECT_THROW(fill(first, 5, 10'000), table_full);
  second.reset();
  EXPECT_EQ(books().bytes(), 0U);
  first.move_construct().reset();
  EXPECT_EQ(other_books.bytes(), 0U);
}

}  // namespace
}  // namespace bubble::test
