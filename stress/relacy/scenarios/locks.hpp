#pragma once

// concurrent_hash_map. A find, a hold and an extract share the lock; an update and an assignment have it alone.

#include <algorithm>

#include "notation.hpp"

namespace check::written {

inline scenarios locks() {
  const u64 hash = toy_key("01", 0, 1);
  scenarios all{
      {.name = "writers_take_turns",
       .threads = {{{update, a}, {update, a}}, {{update, a}}},
       .reaches = {lock_slept, key_pinned},
       .bound = 3},
      {.name = "writer_vs_reader",
       .threads = {{{update, a}}, {{find, a}, {find, a}}},
       .reaches = {lock_slept, writer_waited},
       .bound = 3},
      {.name = "writer_vs_readers",
       .threads = {{{update, a}, {update, a}}, {{find, a}, {find, a}}, {{find, a}, {update, a}}, {{contains, a}}},
       .reaches = {lock_slept, writer_waited},
       .weight = 2},
      {.name = "reader_passes_writer",  // which waits for this very reader
       .threads = {{{hold, a}, {find, a}, {release, a}}, {{update, a}}},
       .reaches = {writer_waited},
       .bound = 2},
      {.name = "readers_cross",  // each wants what the other holds, and a writer waits for each
       .keys = keys({{"00", 0}, {"11", 1}}),
       .setup = insert_first(2),
       .threads =
           {{{hold, a}, {find, b}, {release, a}}, {{hold, b}, {find, a}, {release, b}}, {{update, a}}, {{update, b}}},
       .reaches = {writer_passed}},
      {.name = "erase_vs_holder",
       .threads = {{{erase, a}, {reclaim}}, {{update, a}, {find, a}}},
       .reaches = {erase_waited, lock_slept, node_kept},
       .bound = 2},
      {.name = "erase_vs_count",
       .threads = {{{erase, a}, {reclaim}}, {{contains, a}, {contains, a}}},
       .reaches = {erase_waited, key_pinned},
       .bound = 2},
      {.name = "erase_vs_waiter",
       .threads = {{{extract, a}}, {{assign, a}}},
       .reaches = {met_erased, lock_slept},
       .bound = 2,
       .deep_bound = 3},
      {.name = "erase_vs_all",
       .threads = {{{erase, a}, {insert, a}}, {{update, a}, {reclaim}}, {{find, a}, {contains, a}}, {{assign, a}}},
       .reaches = {met_erased, erase_waited, lock_slept},
       .weight = 2},
      {.name = "holders_erase",
       .threads = {{{extract, a}, {reclaim}}, {{extract, a}, {emplace, a}}},
       .reaches = {erase_waited, node_kept},
       .bound = 2},
      {.name = "holder_erases_too_late",  // the key has another entry by then
       .threads = {{{extract, a}}, {{erase, a}}, {{insert, a}}},
       .reaches = {erase_waited},
       .bound = 1},
      {.name = "rivals_insert_locked",
       .setup = {{insert, a}, {erase, a}},
       .threads = {{{assign, a}}, {{emplace, a}}},
       .reaches = {lock_slept},
       .bound = 2},
      {.name = "locks_in_a_list",
       .keys = {hash, hash},
       .setup = insert_first(2),
       .threads = {{{update, b}, {erase, a}}, {{extract, b}, {assign, b}}, {{update, a}, {reclaim}}},
       .reaches = {list_changed, met_erased, erase_waited}},
      {.name = "locks_vs_sweep",
       .threads = {{{sweep}, {scan}}, {{update, a}, {erase, a}, {reclaim}}},
       .reaches = {lock_slept, erase_waited}},
      {.name = "locks_vs_growth",
       .checks_load = true,
       .keys = keys({{"01", 0}, {"52", 1}, {"63", 2}, {"47", 3}, {"15", 0}}),
       .setup = insert_first(3),
       .threads = {{{assign, d}, {update, a}}, {{emplace, e}, {erase, b}}, {{find, a}, {extract, c}}},
       .reaches = {migration_finished, found_frozen}},
  };
  for (scenario& each : all) {
    each.map = map_kind::locked;
    each.clocked = each.bound == 0;  // so that the exhaustive searches rest on the lock's own orderings
    each.keys = each.keys.empty() ? std::vector{hash} : each.keys;
    each.setup = each.setup.empty() ? insert_first(1) : each.setup;
  }
  for (const char* name : {"erase_vs_all", "holder_erases_too_late"}) {
    scenario words = *std::ranges::find(all, name, &scenario::name);
    words.name += "_by_word";
    words.map = map_kind::locked_words;
    all.push_back(words);
  }
  return all;
}

}  // namespace check::written
