#pragma once

#include "notation.hpp"

namespace check::written {

inline scenarios nodes() {
  const scenario reader{.name = "node_vs_reclaim",
                        .map = map_kind::nodes,
                        .keys = b_evicts_a(),
                        .setup = insert_first(1),
                        .threads = {{{update, a}, {reclaim}}, {{find, a}}},
                        .reaches = {node_kept, node_freed},
                        .bound = 2};
  scenario fenced = reader;
  fenced.name = "node_vs_full_fence";
  fenced.full_fences = true;
  fenced.reaches.push_back(guard_retried);
  const scenario scanning{.name = "own_scan_vs_reclaim",
                          .map = map_kind::nodes,
                          .options = {.d = 2, .hands = 4},
                          .clocked = false,
                          .most_garbage = 1,
                          .keys = b_evicts_a(),
                          .setup = {{insert, a}, {update, a}, {update, a}},
                          .threads = {{{update, a}}, {{reclaim}}},
                          .reaches = {node_freed, bag_wanted, bag_added},
                          .bound = 2};
  scenario gradual = scanning;
  gradual.name = "ready_nodes_vs_reclaim";
  gradual.setup.insert(gradual.setup.end(), 4, {update, a});
  scenario pooled = reader;
  pooled.name = "pooled_node_vs_reclaim";
  pooled.map = map_kind::pooled_nodes;
  pooled.threads[0].push_back({update, a});
  const u64 hash = toy_key("01", 0, 1);
  return {
      reader,
      fenced,
      scanning,
      gradual,
      pooled,
      {.name = "writers_share_a_bag",
       .map = map_kind::pooled_nodes,
       .clocked = false,
       .one_stripe = true,
       .keys = keys({{"00", 0}, {"11", 1}}),
       .setup = insert_first(2),
       .threads = {{{update, a}, {update, a}, {update, a}, {erase, a}},
                   {{assign, b}, {assign, b}, {erase, b}, {shrink}},
                   {{erase, a}}},
       .reaches = {bag_added, node_freed, slab_freed}},
      {.name = "iteration_vs_reclaim",
       .map = map_kind::nodes,
       .keys = b_evicts_a(),
       .setup = insert_first(1),
       .threads = {{{update, a}, {reclaim}}, {{scan}}},
       .reaches = {node_kept, node_freed},
       .bound = 2},
      {.name = "list_member_vs_reclaim",
       .map = map_kind::nodes,
       .keys = {hash, hash},
       .setup = insert_first(2),
       .threads = {{{update, b}, {reclaim}}, {{find, b}}},
       .reaches = {list_changed, node_kept},
       .bound = 2},
      {.name = "neighbours_in_a_list",
       .map = map_kind::pooled_nodes,
       .keys = {hash, hash, hash},
       .setup = insert_first(2),
       .threads = {{{erase, a}, {insert, c}, {update, b}, {reclaim}}, {{scan}}, {{update, b}, {insert, a}}},
       .reaches = {list_changed, node_kept},
       .weight = 3},
      {.name = "own_scans_vs_reader",
       .map = map_kind::nodes,
       .options = {.d = 2, .hands = 1},
       .keys = b_evicts_a(),
       .setup = insert_first(1),
       .threads = {{{update, a}, {update, a}, {assign, a}, {erase, a}}, {{hold, a}, {update, a}, {release, a}}},
       .reaches = {node_kept, node_freed}},
      {.name = "node_in_transit",
       .map = map_kind::nodes,
       .keys = b_evicts_a(),
       .setup = insert_first(1),
       .threads = {{{insert, b}, {reserve, 4}}, {{assign, a}, {reclaim}}, {{find, a}, {erase, a}}},
       .reaches = {found_in_hand, found_frozen, guard_retried, node_kept}},
      {.name = "colliding_nodes",
       .map = map_kind::nodes,
       .one_stripe = true,
       .keys = {hash, hash, hash},
       .setup = insert_first(2),
       .threads = {{{update, a}, {erase, b}, {reclaim}},
                   {{insert, c}, {erase, a}, {reclaim}},
                   {{assign, b}, {reclaim}}},
       .reaches = {node_kept, node_freed}},
      {.name = "rival_assigns",
       .map = map_kind::nodes,
       .keys = {hash},
       .threads = {{{assign, a}, {reclaim}}, {{insert, a}, {erase, a}, {reclaim}}, {{assign, a}, {find, a}}},
       .reaches = {node_kept, node_freed, key_rebound}},
      {.name = "collisions_fill_a_fixed_map",
       .map = map_kind::nodes,
       .options = {.growable = false, .d = 2},
       .checks_load = true,
       .keys = {hash, hash, hash},
       .setup = insert_first(2),
       .threads = {{{insert, c}}, {{assign, c}}},
       .bound = 2},
      {.name = "handle_passed_on",
       .map = map_kind::nodes,
       .keys = keys({{"00", 0}, {"11", 1}}),
       .setup = {{insert, a}, {insert, b}, {hold, a}, {erase, a}},
       .threads = {{{hold, b}}, {{release, a}}, {{reclaim}}},
       .reaches = {node_kept, node_freed}},
  };
}

/// Scalar values, which are changed in their nodes.
inline scenarios open_values() {
  const u64 hash = toy_key("01", 0, 1);
  return {
      {.name = "update_vs_seal",
       .map = map_kind::scalar_nodes,
       .keys = {hash},
       .setup = insert_first(1),
       .threads = {{{extract, a}, {reclaim}}, {{update, a}, {update, a}}},
       .reaches = {node_kept, node_freed},
       .bound = 2},
      {.name = "insert_vs_seal",
       .map = map_kind::scalar_nodes,
       .keys = {hash},
       .setup = insert_first(1),
       .threads = {{{erase, a}}, {{insert, a}, {find, a}}},
       .reaches = {found_sealed},
       .bound = 2},
      {.name = "update_vs_plain_erase",
       .map = map_kind::scalar_nodes,
       .clocked = false,
       .keys = {hash},
       .setup = insert_first(1),
       .threads = {{{erase, a}, {reclaim}}, {{update, a}}},
       .reaches = {node_kept, node_freed},
       .bound = 2},
      {.name = "updates_finish_a_migration",
       .map = map_kind::scalar_nodes,
       .keys = {hash},
       .setup = {{insert, a}, {migrate}},
       .threads = {{{update, a}, {update, a}}, {{assign, a}, {find, a}}},
       .reaches = {found_frozen, migration_finished}},
      {.name = "update_of_a_removed_node",
       .map = map_kind::scalar_nodes,
       .keys = {hash},
       .setup = insert_first(1),
       .threads = {{{erase, a}, {insert, a}, {reclaim}}, {{update, a}, {find, a}}, {{assign, a}, {extract, a}}},
       .reaches = {node_kept, node_freed}},
      {.name = "seals_in_a_list",
       .map = map_kind::scalar_nodes,
       .keys = {hash, hash},
       .setup = insert_first(2),
       .threads = {{{extract, a}, {reclaim}}, {{extract, b}, {assign, a}}, {{update, a}, {update, b}}},
       .reaches = {node_kept, node_freed}},
  };
}

}  // namespace check::written
