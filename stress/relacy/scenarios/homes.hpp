#pragma once

// With two slots a bucket, a key's second digit is its home.

#include "notation.hpp"

namespace check::written {

inline scenarios homes() {
  constexpr auto two_way = map_kind::two_way;
  const std::vector<u64> neighbours = keys({{"10", 0}, {"10", 1}, {"00", 2}});
  return {
      {.name = "rivals_at_home",
       .map = two_way,
       .keys = neighbours,
       .threads = {{{insert, a}, {erase, a}}, {{insert, a}, {find, a}}},
       .reaches = {inserted_at_home, home_slot_lost, missed_at_home},
       .bound = 2},
      {.name = "home_vs_claim",  // b takes the last fresh slot, after which a needs a claim
       .map = two_way,
       .keys = neighbours,
       .setup = {{insert, c}, {erase, c}},
       .threads = {{{insert, b}, {insert, a}}, {{insert, a}, {find, b}}},
       .reaches = {home_slot_lost, rival_adopted},
       .bound = 2},
      {.name = "general_rivals_at_home",
       .map = two_way,
       .full_fences = true,
       .keys = neighbours,
       .setup = {{insert, c}},
       .threads = {{{erase, c}, {insert, a}}, {{insert, a}, {find, a}}},
       .reaches = {inserted_at_home, home_slot_lost},
       .bound = 2},
      {.name = "miss_at_home_vs_eviction",
       .map = two_way,
       .keys = keys({{"10", 0}, {"00", 1}, {"00", 2}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}, {insert, c}}, {{find, a}}},
       .reaches = {inserted_at_home, swap, found_in_hand},
       .bound = 2},
      {.name = "home_vs_closing",
       .map = two_way,
       .keys = neighbours,
       .threads = {{{insert, a}, {find, a}}, {{migrate}, {insert, a}}},
       .reaches = {inserted_at_home, home_slot_lost, home_sealed},
       .bound = 2},
      {.name = "home_vs_sweep",
       .map = two_way,
       .keys = neighbours,
       .setup = insert_first(1),
       .threads = {{{insert, a}, {insert, b}}, {{reserve, 5}}, {{erase, a}, {find, b}}},
       .reaches = {inserted_at_home, home_slot_lost, home_sealed, found_frozen},
       .weight = 2},
      {.name = "late_insert_at_home",
       .map = two_way,
       .keys = neighbours,
       .setup = insert_first(1),
       .threads = {{{insert, a}}, {{reserve, 5}}},
       .preempted = {anywhere, nowhere},
       .reaches = {transferred},
       .bound = 2},
      {.name = "late_transfer_home",
       .map = two_way,
       .keys = neighbours,
       .setup = {{insert, a}, {migrate}},
       .threads = {{{reclaim}}, {{erase, a}, {find, a}}},
       .reaches = {inserted_at_home, home_slot_lost, transfer_redundant},
       .bound = 2},
      {.name = "transfer_finds_no_home",
       .map = two_way,
       .keys = keys({{"10", 0}, {"10", 1}, {"10", 2}, {"00", 3}}),
       .setup = insert_first(3),
       .threads = {{{migrate}, {reclaim}}, {{insert, d}, {update, a}}, {{erase, b}, {find, c}}},
       .reaches = {inserted_at_home, transferred, swap}},
      {.name = "home_vs_advance",
       .map = two_way,
       .options = {.d = 3, .d_core = 2},
       .slots = 6,
       .checks_load = true,
       .keys = keys({{"002", 0}, {"002", 1}, {"111", 2}, {"111", 3}, {"002", 0}, {"020", 1}}),
       .setup = insert_first(4),
       .threads = {{{insert, e}, {insert, 5}}, {{insert, 5}, {find, a}}},
       .reaches = {advanced, inserted_at_home, home_slot_lost}},
  };
}

}  // namespace check::written
