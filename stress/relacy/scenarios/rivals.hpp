#pragma once

#include "notation.hpp"

namespace check::written {

inline scenarios rivals() {
  return {
      {.name = "rival_inserts",
       .keys = keys({{"00", 0}, {"01", 1}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}, {find, b}}, {{erase, a}, {insert, b}}},
       .reaches = {rival_adopted},
       .bound = 2},
      {.name = "rival_general_inserts",
       .full_fences = true,
       .keys = keys({{"00", 0}, {"01", 1}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}}, {{erase, a}, {insert, b}}},
       .reaches = {rival_adopted, rival_withdrawn},
       .bound = 2},
      {.name = "rival_quick_swaps",
       .keys = keys({{"02", 0}, {"13", 1}, {"01", 2}}),
       .setup = insert_first(2),
       .threads = {{{insert, c}}, {{insert, c}, {find, a}}},
       .reaches = {swap, swap_lost, rival_adopted},
       .bound = 2},
      {.name = "rival_inserts_evicting",
       .keys = keys({{"02", 0}, {"13", 1}, {"01", 2}}),
       .setup = insert_first(2),
       .threads = {{{insert, c}, {find, a}}, {{insert, c}, {find, b}}, {{insert, c}, {erase, c}}},
       .reaches = {rival_adopted, swap},
       .weight = 2},
      {.name = "rivals_fill_a_fixed_map",
       .options = {.growable = false, .d = 2},
       .checks_load = true,
       .keys = keys({{"00", 0}, {"11", 1}, {"23", 2}}),
       .setup = insert_first(2),
       .threads = {{{insert, c}}, {{insert, c}}},
       .reaches = {rival_adopted}},
      {.name = "first_table",
       .slots = 0,
       .checks_load = true,
       .keys = keys({{"01", 0}, {"12", 1}}),
       .threads = {{{insert, a}, {find, b}}, {{insert, b}, {insert, a}}, {{find, a}, {size, 2}, {scan}}},
       .reaches = {guard_retried}},
      {.name = "size_vs_churn",
       .keys = keys({{"00", 0}, {"11", 1}}),
       .setup = insert_first(1),
       .threads = {{{erase, a}, {insert, b}}, {{size, 1}}}},
      // Each of size()'s two tries can count an erase without its insert.
      {.name = "size_vs_more_churn",
       .keys = keys({{"00", 0}}),
       .threads = {{{insert, a}, {erase, a}}, {{insert, a}, {erase, a}}, {{size, 2}}},
       .preempted = {nowhere, nowhere},
       .bound = 2},
  };
}

}  // namespace check::written
