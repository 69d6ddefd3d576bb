#include "history.hpp"

#include <numeric>
#include <sstream>

namespace stress {
namespace {

/// The last facts that the search reached, and the earlier ones that overlap them.
std::string report(std::span<const fact> facts, violation found) {
  constexpr std::size_t context = 12;
  std::ostringstream out;
  out << "key " << facts[0].key << (found.gave_up ? ": the search for an order gave up" : " is not linearizable");
  const u32 from = facts[found.reached - std::min(found.reached, context)].begin;
  for (const fact& f : facts.first(found.reached)) {
    if (f.end > from) {
      out << "\n  [" << f.begin << ", " << f.end << "] thread " << unsigned{f.thread} << ' ' << call_names.at(f.source)
          << ' ' << describe(f);
    }
  }
  return out.str();
}

std::string mismatch(const char* what, std::integral auto found, std::integral auto expected) {
  return std::string(what) + " is " + std::to_string(found) + " at rest, not " + std::to_string(expected);
}

}  // namespace

history::history(const blueprint& plan, u32 keys, std::unique_ptr<subject> map, const heap& memory)
    : shared{plan, keys, std::move(map)}, memory_(memory) {}

recorder& history::add_recorder(u64 seed) {
  return recorders_.emplace_back(shared, static_cast<unsigned>(recorders_.size()), seed);
}

u64 history::calls() const {
  return std::accumulate(recorders_.begin(), recorders_.end(), u64{0},
                         [](u64 sum, const recorder& each) { return sum + each.calls; });
}

std::string history::verdict() {
  const std::string at_rest = audit();
  for (const recorder& each : recorders_) {
    if (each.complaint != nullptr) {
      return each.complaint;
    }
  }
  const std::string order = check_keys();
  return order.empty() ? at_rest : order;
}

std::string history::audit() {
  recorder& last = add_recorder(0);
  std::size_t present = 0;
  for (u32 key = 0; key < shared.keys; ++key) {
    last.perform(call::find, key);
    present += last.facts.back().before != absent ? 1U : 0U;
  }
  last.perform(call::for_each, 0);
  last.perform(call::reclaim, 0);

  final_stats = shared.map->stats();
  if (final_stats.size != present) {
    return mismatch("size()", final_stats.size, present);
  }
  if (final_stats.retired != 0) {
    return mismatch("stats().retired, after reclaim(),", final_stats.retired, 0);
  }
  const std::size_t values = shared.plan.counts_values() ? present : 0;
  if (live_values() != static_cast<long>(values)) {
    return mismatch("the number of values, after reclaim(),", live_values(), values);
  }
  if (const std::size_t erased = shared.map->erase_if([](u64 key, u64) { return is_odd(key); });
      erased + shared.map->size() != present) {
    return mismatch("erase_if's count", erased, present - shared.map->size());
  }
  shared.map.reset();
  if (memory_.blocks() != 0 || live_values() != 0) {
    return mismatch("the number of blocks and values, after destruction,", memory_.blocks() + live_values(), 0);
  }
  return {};
}

std::string history::check_keys() const {
  std::vector<std::size_t> next(shared.keys + 1);
  for (const recorder& each : recorders_) {
    for (const fact& f : each.facts) {
      ++next.at(f.key + 1);
    }
  }
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<fact> by_key(next.back());
  for (const recorder& each : recorders_) {
    for (const fact& f : each.facts) {
      by_key[next[f.key]++] = f;
    }
  }
  for (std::size_t key = 0, first = 0; key < shared.keys; first = next[key++]) {
    const std::span facts(by_key.data() + first, next[key] - first);
    if (const std::optional<violation> found = check_key(facts)) {
      return report(facts, *found);
    }
  }
  return {};
}

std::string describe(const blueprint& plan) {
  constexpr std::array storages{"inline", "node", "colliding node"};
  constexpr std::array policies{"bubble_up", "basic_bubble_up", "random_walk", "breadth_first"};
  const bubble::options& given = plan.options;
  std::ostringstream out;
  out << (given.growable ? "growable " : "fixed ") << storages.at(static_cast<std::size_t>(plan.kept))
      << (plan.locking        ? " hash map, "
          : plan.unordered    ? " unordered map, "
          : plan.set          ? " set, "
          : plan.plain_values ? " map of plain numbers, "
                              : " map, ")
      << (!plan.pooled     ? ""
          : plan.text_keys ? "pooled, string_key, "
                           : "pooled, ")
      << (plan.single_slot ? "single_slot_buckets, " : "cache_line_buckets, ")
      << policies.at(static_cast<std::size_t>(given.policy)) << ", capacity " << given.capacity;
  const auto print = [&](const char* name, const auto& field) {
    if (field) {
      out << ", " << name << ' ' << *field;
    }
  };
  print("max_load_factor", given.max_load_factor);
  print("d", given.d);
  print("alpha", given.alpha);
  print("max_walk", given.max_walk);
  print("hands", given.hands);
  out << (given.look_ahead ? "" : ", no look-ahead") << (given.sinking ? "" : ", no sinking");
  return out.str();
}

}  // namespace stress
