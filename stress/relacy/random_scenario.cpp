// Scenarios that nobody thought of: every option and call, on keys that crowd into a few slots.

#include <initializer_list>

#include "scenario.hpp"

namespace check {
namespace {

using sim::vary;

template <class T>
T one_of(std::initializer_list<T> choices) {
  return choices.begin()[vary(static_cast<unsigned>(choices.size()))];
}

bubble::options draw_options() {
  using enum bubble::insertion;
  bubble::options options;
  options.policy = one_of({bubble_up, bubble_up, bubble_up, basic_bubble_up, random_walk, breadth_first});
  options.d = one_of({2U, 2U, 3U, 4U});
  if (options.policy == bubble_up) {
    options.d_core = 2;
    options.look_ahead = vary(4) != 0;
    options.sinking = vary(4) != 0;
  }
  options.max_walk = one_of({1U, 2U, 4U});
  options.hands = one_of({1U, 2U, 4U, 4U});
  return options;
}

/// With room for the tables that jams and growth make, and now and then a shared fingerprint or hash.
void draw_keys(scenario& out, unsigned count) {
  const unsigned spread = one_of({3U, 4U, 8U});
  for (unsigned key = 0; key < count; ++key) {
    if (out.map >= map_kind::nodes && key != 0 && vary(4) == 0) {
      out.keys.push_back(out.keys[vary(key)]);
      continue;
    }
    // The first choices differ, so the words do, and a large enough table has a place for each key.
    std::string buckets{static_cast<char>('0' + key)};
    while (buckets.size() < toy_choices) {
      buckets += static_cast<char>('0' + vary(spread));
    }
    std::swap(buckets[0], buckets[vary(2)]);
    const u64 word = toy_key(buckets, vary(4), vary(4) == 0 ? 0 : key);
    out.keys.push_back(word | (u64{key} << (toy_positions_shift + (4 * toy_choices))));
  }
}

call draw_call(unsigned key) {
  using enum verb;
  if (vary(8) == 0) {
    return one_of<call>(
        {{scan}, {scan}, {erase_if}, {reserve, 5}, {reserve, 7}, {migrate}, {migrate}, {shrink}, {reclaim}});
  }
  return {one_of({find, find, insert, insert, insert, update, assign, erase, extract}), key};
}

}  // namespace

void draw_scenario(scenario& out) {
  out.map =
      one_of({map_kind::one_way, map_kind::two_way, map_kind::nodes, map_kind::scalar_nodes, map_kind::pooled_nodes});
  out.options = draw_options();
  out.checks_load = vary(3) == 0;
  out.full_fences = vary(8) == 0;
  out.one_stripe = vary(8) == 0;
  out.busy_stripes = out.one_stripe && vary(2) == 0;
  out.disturbs_scans = vary(2) == 0;
  out.idle_bags = vary(4) == 0;
  out.review_period = 1 + vary(2);
  out.fence_period = 1 + vary(2);
  out.one_value = vary(8) == 0;
  out.may_refuse = vary(8) == 0;
  out.options.growable = !out.may_refuse || vary(2) == 0;

  const unsigned keys = 3 + vary(4);
  draw_keys(out, keys);
  for (unsigned key = 1 + vary(3); key < keys && out.setup.size() < 4; ++key) {
    out.setup.push_back({verb::insert, key});
  }
  const unsigned hot = vary(keys);
  out.threads.resize(one_of({2U, 3U, 3U, 4U}));
  for (std::vector<call>& calls : out.threads) {
    for (unsigned count = 1 + vary(3); count != 0; --count) {
      calls.push_back(draw_call(vary(2) == 0 ? hot : vary(keys)));
    }
  }
}

}  // namespace check
