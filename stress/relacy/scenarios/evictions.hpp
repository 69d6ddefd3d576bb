#pragma once

#include <bubble/detail/table/mix.hpp>
#include <bubble/layout.hpp>

#include "notation.hpp"

namespace check::written {

inline scenarios evictions() {
  return {
      {.name = "find_vs_eviction",
       .keys = b_evicts_a(),
       .setup = insert_first(1),
       .threads = {{{insert, b}}, {{find, a}, {find, b}}},
       .reaches = {found_in_hand, helped_landing, helped_leaving, hand_changed},
       .bound = 2},
      {.name = "update_vs_eviction",
       .keys = b_evicts_a(),
       .setup = insert_first(1),
       .threads = {{{insert, b}}, {{update, a}, {find, a}}},
       .reaches = {written_in_hand, swap_lost},
       .bound = 2},
      {.name = "erase_vs_eviction",
       .keys = b_evicts_a(),
       .setup = insert_first(1),
       .threads = {{{insert, b}}, {{erase, a}, {insert, a}}},
       .reaches = {written_in_hand, swap_lost, landing_cancelled},
       .bound = 2},
      {.name = "walkers_meet",
       .options = {.d = 2, .max_walk = 3},
       .keys = keys({{"01", 0}, {"21", 1}, {"03", 2}, {"22", 3}}),
       .setup = {{insert, c}, {insert, a}, {insert, b}},
       .threads = {{{insert, d}, {find, a}}, {{erase, c}, {insert, c}, {find, b}}},
       .reaches = {landed, hand_changed},
       .bound = 2},
      {.name = "walkers_share_a_hand",
       .options = {.d = 2, .max_walk = 3},
       .keys = keys({{"01", 0}, {"23", 0}, {"00", 1}, {"22", 2}}),
       .setup = insert_first(2),
       .threads = {{{insert, c}}, {{insert, d}}, {{update, a}, {update, b}}},
       .reaches = {hand_busy, jammed, migration_started},
       .weight = 2},
      {.name = "there_and_back",
       .keys = keys({{"01", 0}, {"00", 1}, {"11", 2}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}, {erase, b}, {insert, c}}, {{update, a}, {find, a}}, {{find, a}, {update, a}}},
       .reaches = {helped_landing, helped_leaving, written_in_hand},
       .weight = 2},
      {.name = "two_way_eviction",
       .map = map_kind::two_way,
       .keys = keys({{"10", 0}, {"10", 1}, {"11", 2}, {"00", 3}}),
       .setup = {{insert, c}, {insert, a}, {insert, b}},
       .threads = {{{insert, d}}, {{update, a}, {erase, b}}},
       .reaches = {found_in_hand, swap_lost},
       .bound = 2},
      {.name = "advance",
       .options = {.d = 3, .d_core = 2},
       .checks_load = true,
       .keys = keys({{"002", 0}, {"000", 1}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}}, {{find, a}, {update, a}}},
       .reaches = {advanced, landed},
       .bound = 2},
      {.name = "advance_vs_general_lookup",
       .options = {.d = 3, .d_core = 2},
       .checks_load = true,
       .full_fences = true,  // which turn every call away from the inline path
       .keys = keys({{"002", 0}, {"000", 1}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}}, {{find, a}}},
       .reaches = {advanced, epoch_changed},
       .bound = 2},
      {.name = "sinking",
       .options = {.d = 3, .d_core = 2, .max_walk = 6},
       .slots = 8,
       .checks_load = true,
       .keys = keys({{"022", 0}, {"011", 1}, {"777", 2}, {"011", 3}}),
       .setup = {{insert, a}, {insert, b}, {insert, c}, {erase, c}, {insert, c}},
       .threads = {{{insert, d}}, {{update, a}, {find, b}}, {{find, d}, {update, b}}},
       .reaches = {sank}},
      {.name = "advance_vs_walker",
       .options = {.d = 3, .d_core = 2, .max_walk = 3},
       .checks_load = true,
       .keys = keys({{"012", 0}, {"000", 1}, {"113", 2}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}}, {{insert, c}, {insert, b}}, {{find, a}, {find, c}}},
       .reaches = {advanced, epoch_changed, landed}},
      {.name = "stash_and_drain",
       .options = {.d = 2, .max_walk = 1},
       .keys = keys({{"01", 0}, {"11", 1}, {"00", 2}}),
       .setup = insert_first(2),
       .threads = {{{insert, c}, {update, a}}, {{erase, b}, {find, a}}},
       .reaches = {stashed, unstashed, written_in_hand, landed},
       .bound = 2},
      {.name = "rival_drains",
       .options = {.d = 2, .max_walk = 1},
       .keys = keys({{"01", 0}, {"11", 1}, {"00", 2}}),
       .setup = insert_first(3),
       .threads = {{{erase, b}}, {{erase, c}}, {{erase, a}, {insert, a}}},
       .reaches = {unstashed, written_in_hand, landing_cancelled}},
      {.name = "jam",
       .options = {.d = 2, .max_walk = 1, .hands = 1},
       .keys = keys({{"01", 0}, {"11", 0}, {"00", 0}, {"11", 0}}),
       .setup = insert_first(3),
       .threads = {{{insert, d}}, {{update, a}, {erase, b}}},
       .reaches = {jammed, migration_started, hand_frozen}},
      {.name = "jam_on_one_fingerprint",  // no number of hands parts these keys; only more slots do
       .keys = {toy_key("00", 0, 1), toy_key("44", 0, 1), toy_key("88", 0, 1)},
       .setup = insert_first(2),
       .threads = {{{insert, c}}, {{update, a}, {find, b}}},
       .reaches = {jammed, hand_frozen}},
  };
}

/// A chain of two evictions, against writes to the keys that it moves.
inline scenarios policies() {
  scenarios all;
  for (const auto& [name, policy] : {std::pair{"bubble_up", insertion::bubble_up},
                                     {"basic_bubble_up", insertion::basic_bubble_up},
                                     {"random_walk", insertion::random_walk},
                                     {"breadth_first", insertion::breadth_first}}) {
    all.push_back({.name = name,
                   .options = {.policy = policy, .d = 3, .max_walk = 6},
                   .keys = keys({{"001", 0}, {"112", 1}, {"000", 2}, {"111", 3}}),
                   .setup = insert_first(2),
                   .threads = {{{insert, c}}, {{insert, d}, {erase, d}}, {{update, a}, {find, b}}},
                   .reaches = {swap, landed, found_in_hand, swap_lost}});
  }
  return all;
}

/// Buckets 0 and 1 of the smallest real table are full, and their keys can move on to bucket 2.
inline scenario real_layout() {
  using layout = bubble::cache_line_buckets;
  constexpr auto extent = bubble::detail::extent::of(layout::limits.min_slots / layout::limits.ways);
  scenario plan{
      .name = "cache_line_buckets",
      .map = map_kind::cache_line,
      .slots = layout::limits.min_slots,
      .setup = insert_first(12),
      .threads = {{{insert, 12}, {update, 4}}, {{insert, 12}, {reserve, 140}}, {{update, 5}, {find, 6}, {scan}}},
      .reaches = {swap, found_in_hand, rival_adopted, found_frozen}};
  u64 tried = 0;
  const auto add = [&](unsigned count, std::size_t first, std::size_t second) {
    while (count != 0) {
      const u64 word = bubble::detail::mix(++tried, 0);
      if (layout::bucket_of(word, 0, extent) == first && layout::bucket_of(word, 1, extent) == second) {
        plan.keys.push_back(word);
        --count;
      }
    }
  };
  add(4, 2, 2);
  add(4, 0, 2);
  add(4, 1, 2);
  add(1, 0, 1);
  plan.setup.insert(plan.setup.end(), {{erase, 0}, {erase, 1}});
  return plan;
}

}  // namespace check::written
