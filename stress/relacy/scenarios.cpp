// A key is written as its buckets, by choice, and its hand. The setup puts each key into its first free choice.

#include <bubble/detail/mix.hpp>
#include <bubble/layout.hpp>

#include "scenario.hpp"

namespace check {
namespace {

using enum verb;
using enum event;
using enum sim::preemption;
using bubble::insertion;
using scenarios = std::vector<scenario>;

enum key_name : unsigned { a, b, c, d, e };

struct placed {
  const char* buckets;
  unsigned hand;
};

std::vector<u64> keys(std::initializer_list<placed> all) {
  std::vector<u64> words;
  for (const placed& each : all) {
    words.push_back(toy_key(each.buckets, each.hand, static_cast<unsigned>(words.size()) + 1));
  }
  return words;
}

std::vector<call> insert_first(unsigned count) {
  std::vector<call> calls;
  while (calls.size() < count) {
    calls.push_back({insert, static_cast<unsigned>(calls.size())});
  }
  return calls;
}

/// Inserting b moves a from its first choice to its second, against the direction of a probe.
std::vector<u64> b_evicts_a() { return keys({{"01", 0}, {"00", 1}}); }

scenarios evictions() {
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
       .keys = keys({{"01", 0}, {"01", 1}, {"11", 2}, {"00", 3}}),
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

scenarios rivals() {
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
  };
}

scenarios migrations() {
  const std::vector<u64> two = keys({{"01", 0}, {"23", 1}});
  return {
      {.name = "find_vs_migration",
       .keys = two,
       .setup = insert_first(2),
       .threads = {{{reserve, 4}}, {{find, a}}},
       .reaches = {found_frozen, descended, guard_retried, table_kept, table_freed},
       .bound = 2},
      {.name = "writes_vs_migration",
       .keys = two,
       .setup = insert_first(2),
       .threads = {{{reserve, 4}}, {{update, a}, {erase, b}}, {{erase, a}, {insert, a}}},
       .reaches = {found_frozen, transfer_redundant, chunk_swept_again},
       .weight = 2},
      {.name = "erase_vs_transfer",
       .keys = two,
       .setup = insert_first(1),
       .threads = {{{reserve, 4}}, {{erase, a}}},
       .reaches = {found_frozen, transfer_redundant},
       .bound = 2},
      {.name = "insert_vs_migration",
       .keys = two,
       .threads = {{{reserve, 4}}, {{insert, b}}, {{insert, b}, {find, b}}},
       .reaches = {closed_claim_withdrawn, descended}},
      {.name = "write_vs_closed_claim",
       .keys = two,
       .threads = {{{reserve, 4}}, {{insert, b}}, {{insert, b}, {update, b}}, {{erase, b}, {insert, b}}},
       .reaches = {closed_claim_withdrawn, descended},
       .weight = 2},
      {.name = "eviction_vs_migration",
       .keys = b_evicts_a(),
       .setup = insert_first(1),
       .threads = {{{reserve, 4}}, {{insert, b}}, {{update, a}, {find, a}}},
       .reaches = {hand_frozen, stashed, found_in_hand},
       .weight = 2},
      {.name = "growth",
       .checks_load = true,
       .keys = keys({{"01", 0}, {"52", 1}, {"63", 2}, {"47", 3}, {"15", 0}}),
       .setup = insert_first(3),
       .threads = {{{insert, d}, {update, a}}, {{insert, e}, {erase, b}}, {{find, c}, {insert, d}}},
       .reaches = {migration_finished, chunk_swept_again, found_frozen}},
      {.name = "growth_after_advance",  // a rests at a choice that the next table does not have yet
       .options = {.d = 3, .d_core = 2},
       .checks_load = true,
       .keys = keys({{"002", 0}, {"000", 1}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}, {reserve, 7}}, {{update, a}, {find, a}}},
       .reaches = {advanced, transferred, found_frozen}},
      {.name = "two_migrations",
       .keys = two,
       .setup = insert_first(2),
       .threads = {{{reserve, 4}, {reserve, 7}}, {{update, a}, {find, b}}, {{find, a}, {erase, b}}},
       .reaches = {descended, table_kept},
       .weight = 2},
      {.name = "find_vs_two_migrations",
       .keys = two,
       .setup = insert_first(1),
       .threads = {{{reserve, 4}, {reserve, 7}}, {{find, a}}},
       .reaches = {descent_outrun},
       .bound = 2},
      {.name = "shrink_and_regrow",
       .slots = 8,
       .checks_load = true,
       .keys = keys({{"01", 0}, {"45", 1}, {"62", 2}, {"37", 3}, {"73", 0}}),
       .setup = insert_first(2),
       .threads = {{{shrink}}, {{insert, c}, {insert, d}, {insert, e}}, {{update, b}, {erase, a}}},
       .reaches = {transfer_descended, swap},
       .weight = 2},
      {.name = "table_vs_full_fence",
       .full_fences = true,
       .keys = two,
       .setup = insert_first(1),
       .threads = {{{reserve, 4}, {reserve, 7}}, {{find, a}, {update, a}}},
       .reaches = {table_kept, table_freed, guard_retried}},
  };
}

/// A thread stalls between a check and what it guards while whole calls go by. Each is for one validation.
scenarios long_stalls() {
  return {
      {.name = "miss_across_two_moves",
       .options = {.d = 2, .max_walk = 1},
       .keys = keys({{"01", 0}, {"00", 0}, {"11", 0}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}}, {{insert, c}}, {{find, a}}},
       .preempted = {nowhere, nowhere},
       .reaches = {stashed, found_in_hand},
       .bound = 3},
      {.name = "hand_changes_key",
       .options = {.d = 2, .max_walk = 1},
       .full_fences = true,
       .keys = keys({{"00", 0}, {"23", 0}, {"00", 0}, {"22", 2}}),
       .setup = insert_first(3),
       .threads = {{{erase, a}, {insert, d}}, {{find, b}}},
       .preempted = {nowhere},
       .reaches = {swap, written_in_hand, hand_changed},
       .bound = 2},
      {.name = "late_helper",
       .keys = keys({{"01", 0}, {"00", 1}, {"11", 2}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}, {erase, b}, {insert, c}}, {{update, a}}},
       .preempted = {at_writes},
       .reaches = {helped_leaving, swap_lost},
       .bound = 3},
      {.name = "claim_appears_in_probe",
       .full_fences = true,
       .keys = keys({{"00", 0}, {"01", 1}}),
       .threads = {{{insert, a}, {insert, b}, {erase, a}}, {{insert, b}}, {{insert, b}}},
       .preempted = {nowhere, at_writes},
       .reaches = {rival_adopted},
       .bound = 3},
      {.name = "claim_recurs",
       .keys = keys({{"00", 0}, {"01", 1}}),
       .threads = {{{insert, a}, {insert, b}, {erase, a}}, {{insert, b}}, {{insert, b}, {erase, b}, {insert, b}}},
       .preempted = {nowhere, at_writes, at_writes},
       .reaches = {rival_adopted},
       .deep_bound = 4},
      {.name = "erase_vs_closed_claim",
       .full_fences = true,
       .one_value = true,
       .keys = keys({{"01", 0}}),
       .setup = insert_first(1),
       .threads = {{{erase, a}}, {{erase, a}, {insert, a}, {reclaim}}, {{migrate}}},
       .preempted = {at_writes, at_writes, nowhere},
       .reaches = {closed_claim_withdrawn},
       .deep_bound = 4},
      {.name = "late_transfer",
       .keys = keys({{"33", 0}}),
       .setup = {{insert, a}, {migrate}},
       .threads = {{{reclaim}, {erase, a}}, {{reclaim}}, {{reclaim}}},
       .preempted = {nowhere, at_writes, at_writes},
       .reaches = {chunk_swept_again, transfer_redundant},
       .deep_bound = 3},
      {.name = "late_copy",
       .keys = keys({{"01", 0}, {"00", 1}}),
       .setup = {{insert, a}, {migrate}},
       .threads = {{{reclaim}, {erase, a}}, {{insert, b}, {erase, b}}, {{update, a}}},
       .preempted = {nowhere, nowhere},
       .reaches = {copied_straight, transfer_redundant},
       .bound = 2},
      {.name = "destination_is_freed",
       .keys = keys({{"02", 0}}),
       .setup = {{insert, a}, {migrate}},
       .threads = {{{migrate}}, {{reclaim}}, {{reclaim}}},
       .preempted = {nowhere, nowhere, at_writes},
       .reaches = {transfer_descended, descent_outrun},
       .bound = 2},
      {.name = "rivals_across_an_advance",
       .options = {.d = 3, .d_core = 2},
       .slots = 8,
       .checks_load = true,
       .keys = keys({{"044", 0}, {"155", 1}, {"012", 2}, {"777", 3}}),
       .setup = insert_first(2),
       .threads = {{{insert, d}, {insert, c}}, {{insert, c}}},
       .preempted = {nowhere},
       .reaches = {advanced, epoch_changed}},
  };
}

scenarios iterations() {
  return {
      {.name = "scan_vs_eviction",
       .keys = keys({{"10", 0}, {"11", 1}}),
       .setup = insert_first(1),
       .threads = {{{insert, b}}, {{scan}}},
       .reaches = {key_noted, eviction_paused, migration_started},
       .bound = 2},
      {.name = "scan_vs_walks",
       .options = {.d = 2, .max_walk = 2, .hands = 2},
       .keys = keys({{"01", 0}, {"12", 1}, {"00", 2}, {"22", 3}}),
       .setup = insert_first(2),
       .threads = {{{insert, c}}, {{erase, c}, {insert, d}}, {{scan}}},
       .reaches = {key_noted, eviction_paused, stashed},
       .weight = 2},
      {.name = "scan_vs_migration",
       .keys = keys({{"01", 0}, {"23", 1}, {"33", 2}}),
       .setup = insert_first(2),
       .threads = {{{reserve, 4}}, {{insert, c}, {update, a}}, {{scan}}},
       .reaches = {descended, table_kept}},
  };
}

scenarios nodes() {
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
  const u64 hash = toy_key("01", 0, 1);
  return {
      reader,
      fenced,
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
      {.name = "handle_passed_on",
       .map = map_kind::nodes,
       .keys = keys({{"00", 0}, {"11", 1}}),
       .setup = {{insert, a}, {insert, b}, {hold, a}, {erase, a}},
       .threads = {{{hold, b}}, {{release, a}}, {{reclaim}}},
       .reaches = {node_kept, node_freed}},
  };
}

/// Scalar values, which are changed in their nodes.
scenarios open_values() {
  const u64 hash = toy_key("01", 0, 1);
  return {
      {.name = "update_vs_seal",
       .map = map_kind::scalar_nodes,
       .keys = {hash},
       .setup = insert_first(1),
       .threads = {{{extract, a}, {reclaim}}, {{update, a}, {update, a}}},
       .reaches = {node_kept, node_freed},
       .bound = 2},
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

/// A chain of two evictions, against writes to the keys that it moves.
scenarios policies() {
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
scenario real_layout() {
  using layout = bubble::cache_line_buckets;
  constexpr auto extent = bubble::detail::extent::of(layout::limits.min_slots / layout::limits.ways);
  scenario plan{.name = "cache_line_buckets",
                .map = map_kind::cache_line,
                .slots = layout::limits.min_slots,
                .setup = insert_first(12),
                .threads = {{{insert, 12}, {update, 4}}, {{insert, 12}, {reserve, 140}}, {{update, 5}, {find, 6}}},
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

}  // namespace

scenarios all_scenarios() {
  scenarios all;
  for (const scenarios& group :
       {evictions(), rivals(), long_stalls(), migrations(), iterations(), nodes(), open_values(), policies()}) {
    all.insert(all.end(), group.begin(), group.end());
  }
  all.push_back(real_layout());
  all.push_back({.name = "random_programs",
                 .reaches = {jammed, transfer_descended, hand_frozen},
                 .weight = 12,
                 .draw = draw_scenario});
  return all;
}

}  // namespace check
