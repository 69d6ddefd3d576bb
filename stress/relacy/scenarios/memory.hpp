#pragma once

// library/parts.cpp says what the verbs mean to a part.

#include "notation.hpp"

namespace check::written {

/// Allocates so many blocks, and frees those from `kept` on.
inline std::vector<call> used_and_freed(unsigned count, unsigned kept) {
  std::vector<call> calls = insert_first(count);
  for (unsigned block = kept; block < count; ++block) {
    calls.push_back({erase, block});
  }
  return calls;
}

inline scenarios pools() {
  const scenario first{.name = "first_nodes",
                       .map = map_kind::pool,
                       .slots = 0,
                       .one_stripe = true,
                       .threads = {{{insert, 0}, {erase, 0}}, {{insert, 1}, {insert, 2}, {insert, 3}}},
                       .reaches = {cache_added, slab_lost},
                       .bound = 2};
  scenario refused = first;
  refused.name = "pool_out_of_memory";
  refused.may_refuse = true;
  refused.threads.push_back({{insert, 4}, {erase, 4}, {shrink}});
  refused.bound = 0;
  return {
      first,
      refused,
      {.name = "cache_passed_on",
       .map = map_kind::pool,
       .one_stripe = true,
       .setup = insert_first(1),
       .threads = {{{insert, 1}, {erase, 1}}, {{insert, 2}}, {{erase, 0}, {insert, 3}}},
       .reaches = {cache_added}},
      {.name = "producer_and_consumer",
       .map = map_kind::pool,
       .setup = insert_first(4),
       .threads = {{{insert, 4}, {insert, 5}}, {{erase, 0}, {erase, 1}, {erase, 2}}},
       .reaches = {chain_shared, chain_taken},
       .bound = 2},
      // Thread 1 takes both chains and puts the first back, which would fool a bare CAS.
      {.name = "rivals_at_the_depot",
       .map = map_kind::pool,
       .setup = used_and_freed(5, 1),
       .threads = {{{insert, 1}, {insert, 2}},
                   {{insert, 3}, {insert, 4}, {insert, 5}, {erase, 3}, {erase, 4}, {erase, 0}}},
       .reaches = {chain_taken, chain_parked},
       .bound = 2},
      // Between thread 0's first look at the top and its hazard, that node is taken, used and put back.
      {.name = "top_chain_recurs",
       .map = map_kind::pool,
       .setup = used_and_freed(3, 1),
       .threads = {{{insert, 1}, {insert, 2}}, {{insert, 3}, {erase, 3}, {erase, 0}}},
       .reaches = {chain_taken, chain_shared},
       .bound = 2},
      {.name = "trim_vs_depot",
       .map = map_kind::pool,
       .setup = used_and_freed(4, 0),
       .threads = {{{insert, 0}, {insert, 1}}, {{shrink}}},
       .reaches = {chain_parked, slab_freed},
       .bound = 2},
      {.name = "trim_vs_cut",
       .map = map_kind::pool,
       .one_stripe = true,
       .setup = insert_first(1),
       .threads = {{{insert, 1}, {insert, 2}, {erase, 1}, {erase, 2}}, {{erase, 0}, {shrink}, {insert, 3}}, {{shrink}}},
       .reaches = {slab_freed, slab_lost},
       .weight = 3},
  };
}

inline scenarios arenas() {
  return {
      {.name = "first_arena",
       .map = map_kind::arenas,
       .threads = {{{insert, 0}, {erase, 0}, {shrink}, {insert, 1}}, {{insert, 2}, {insert, 3}}},
       .bound = 2},
      {.name = "discard_vs_allocate",
       .map = map_kind::arenas,
       .setup = insert_first(4),
       .threads = {{{erase, 0}}, {{erase, 1}}, {{insert, 4}, {erase, 2}, {insert, 5}}},
       .reaches = {arena_discarded},
       .bound = 2},
  };
}

inline scenarios registries() {
  return {
      {.name = "records_come_and_go",
       .map = map_kind::registry,
       .setup = {{insert, 0}},
       .threads = {{{insert, 1}, {hold, 1}, {release, 1}, {erase, 1}},
                   {{insert, 2}, {hold, 2}, {erase, 2}},
                   {{erase, 0}, {scan}}},
       .bound = 2},
      {.name = "rivals_add_a_group",
       .map = map_kind::registry,
       .may_refuse = true,
       .setup = insert_first(2),
       .threads = {{{insert, 2}, {erase, 2}, {erase, 0}}, {{insert, 3}, {erase, 3}, {erase, 1}}}},
      // Between a scan's look at an orphan and its verdict, the record is taken, used and left again.
      {.name = "orphan_vs_scans",
       .map = map_kind::registry,
       .setup = {{insert, 0}, {hold, 0}, {erase, 0}},
       .threads = {{{release, 0}, {scan}, {insert, 1}, {hold, 1}, {erase, 1}}, {{scan}}},
       .reaches = {orphan_tidied},
       .bound = 2},
  };
}

}  // namespace check::written
