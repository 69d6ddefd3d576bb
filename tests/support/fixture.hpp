#pragma once

#include <gtest/gtest.h>

#include <array>
#include <ostream>
#include <string>
#include <vector>

#include "support/any_map.hpp"
#include "support/calls.hpp"

namespace bubble::test {

// BUBBLE_TEST_SEED, or 1. Seeds the maps and the sequences of calls.
word test_seed();
// `usual` times BUBBLE_TEST_SCALE, which defaults to 1.
word scaled(word usual);
// The same for a number of repetitions, which slow builds cut down.
word effort(word usual);

inline constexpr std::array all_policies{insertion::bubble_up, insertion::basic_bubble_up, insertion::random_walk,
                                         insertion::breadth_first};

// The smallest table, with its counters and an empty bag.
inline constexpr std::size_t emptied_map_bytes = 4 * 1024;

options with_capacity(std::size_t capacity);
options at_load(std::size_t capacity, double load);
options fixed_at(std::size_t capacity);

inline word value_of(word key) { return (key * 3) + 1; }
// Inserts value_of(key) for each key in [first, last), all of which must be new.
void fill(any_map& map, word first, word last);
// Erases each key in [first, last), all of which must be present.
void drain(any_map& map, word first, word last);
// Inserts keys from `first` up until a migration is under way, and returns the first key not inserted.
word fill_until_migrating(any_map& map, word first);
// What fill() inserts.
model filled(word first, word last);
model contents(const any_map& map);
// Whether lookups, iteration and size() all agree with `expected`.
testing::AssertionResult holds(const any_map& map, const model& expected);

// Owns a test's maps, and checks that destroying them returns every byte, key and value.
class map_test : public testing::TestWithParam<flavour> {
 protected:
  void TearDown() override;

  // A map that lives until the end of the test.
  any_map& make(const options& settings = {});
  std::unique_ptr<any_map> make_owned(options settings = {});
  account& books() { return books_; }

 private:
  account books_;
  std::vector<std::unique_ptr<any_map>> maps_;
  word maps_made_ = 0;
};

std::ostream& operator<<(std::ostream& out, flavour kind);

// Each storage, and each layout. The two are independent, so one storage does for the second layout.
inline constexpr std::array every_flavour{flavour::inline_buckets,   flavour::inline_single_slots,
                                          flavour::node_buckets,     flavour::colliding_nodes,
                                          flavour::numbers_in_nodes, flavour::pooled_bare_nodes};
// Those whose memory comes from the test's account, which can count it and refuse it.
inline constexpr std::array accounted_flavours{flavour::inline_buckets,  flavour::inline_single_slots,
                                               flavour::node_buckets,    flavour::node_single_slots,
                                               flavour::colliding_nodes, flavour::numbers_in_nodes};
// Those with a slot for each key, as tests of load and capacity need.
inline constexpr std::array collision_free_flavours{flavour::inline_buckets, flavour::inline_single_slots,
                                                    flavour::node_buckets, flavour::node_single_slots};
inline constexpr std::array node_flavours{flavour::node_buckets, flavour::node_single_slots, flavour::colliding_nodes};
// For tests of the word table alone, and of the storage alone.
inline constexpr std::array both_layouts{flavour::inline_buckets, flavour::inline_single_slots};
inline constexpr std::array both_storages{flavour::inline_buckets, flavour::node_buckets};

}  // namespace bubble::test

// Declares a suite whose TEST_Ps run once for each of `flavours`.
// NOLINTBEGIN(bugprone-macro-parentheses): `name` is an identifier
#define BUBBLE_SUITE(name, flavours) \
  using name = map_test;             \
  INSTANTIATE_TEST_SUITE_P(, name, testing::ValuesIn(flavours), testing::PrintToStringParamName())
// NOLINTEND(bugprone-macro-parentheses)
