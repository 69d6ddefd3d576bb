#include "subject.hpp"

#include <bubble/concurrent_map.hpp>

#include "filter_table.hpp"
#include "model_table.hpp"

namespace papers {
namespace {

/// Keys map to whether they are live, which only `tombstone_table` denies.
template <class Layout>
using map = bubble::concurrent_map<u64, bool, bubble::hash<u64>, std::equal_to<>,
                                   std::allocator<std::pair<const u64, bool>>, Layout>;

template <class Layout>
class shipped_table final : public subject {
 public:
  explicit shipped_table(const bubble::options& given) : map_(given) {}

  void insert(u64 key) override { require(map_.insert(key, true), "a new key was present"); }
  void erase(u64 key) override { require(map_.erase(key), "a key was lost"); }
  [[nodiscard]] bool contains(u64 key) const override { return map_.contains(key); }
  [[nodiscard]] bool concurrent() const override { return true; }
  [[nodiscard]] bubble::table_stats stats() const override { return map_.stats(); }

 private:
  map<Layout> map_;
};

/// Bubble-up's deletion (appendix C). An erased key keeps its slot and is evicted like any other.
/// When keys and tombstones together reach the capacity, the table is built again.
class tombstone_table final : public subject {
 public:
  explicit tombstone_table(const bubble::options& given) : options_(given), map_(given) {}

  void insert(u64 key) override {
    if (map_.size() >= map_.capacity()) {
      rebuild();
    }
    if (!map_.insert_or_assign(key, true)) {
      --tombstones_;
    }
  }

  void erase(u64 key) override {
    require(contains(key), "a key was lost");
    map_.insert_or_assign(key, false);
    ++tombstones_;
  }

  [[nodiscard]] bool contains(u64 key) const override { return map_.find(key).value_or(false); }

  [[nodiscard]] bubble::table_stats stats() const override {
    bubble::table_stats result = map_.stats();
    result.size -= tombstones_;
    result.migrations += rebuilds_;
    return result;
  }

 private:
  void rebuild() {
    options_.seed = random_word(*options_.seed, 0);  // keys arrive in slot order, which the new hash must not know
    decltype(map_) fresh(options_);
    map_.for_each([&](u64 key, bool live) {
      if (live) {
        fresh.insert(key, true);
      }
    });
    map_.swap(fresh);
    tombstones_ = 0;
    ++rebuilds_;
  }

  bubble::options options_;
  map<bubble::single_slot_buckets> map_;
  std::size_t tombstones_ = 0;
  std::size_t rebuilds_ = 0;
};

bubble::insertion policy_named(const std::string& name) {
  using enum bubble::insertion;
  for (const auto& [known, policy] : {std::pair{"bubble_up", bubble_up},
                                      {"basic_bubble_up", basic_bubble_up},
                                      {"random_walk", random_walk},
                                      {"breadth_first", breadth_first}}) {
    if (name == known) {
      return policy;
    }
  }
  throw std::invalid_argument("policy must be bubble_up, basic_bubble_up, random_walk or breadth_first");
}

template <class Table>
subject_maker describe_map(settings& given, std::size_t slots) {
  bubble::options chosen{.max_load_factor = given.number<double>("max_load_factor").value_or(0.999),
                         .growable = false,
                         .seed = 0,
                         .policy = policy_named(given.text("policy").value_or("bubble_up")),
                         .d = given.number<unsigned>("d"),
                         .d_core = given.number<unsigned>("d_core"),
                         .alpha = given.number<double>("alpha"),
                         .max_walk = given.number<unsigned>("max_walk"),
                         .hands = given.number<unsigned>("hands")};
  chosen.advance_step = given.number<unsigned>("advance_step").value_or(chosen.advance_step);
  chosen.look_ahead = given.flag("look_ahead", chosen.look_ahead);
  chosen.sinking = given.flag("sinking", chosen.sinking);
  require(*chosen.max_load_factor > 0 && *chosen.max_load_factor < 1, "max_load_factor must be above 0 and below 1");
  chosen.capacity = static_cast<std::size_t>(static_cast<double>(slots) * *chosen.max_load_factor);
  require(Table(chosen).stats().slots == slots, "no table at this max_load_factor has exactly that many slots");
  return [chosen](u64 seed) {
    bubble::options seeded = chosen;
    seeded.seed = seed;
    return std::make_unique<Table>(seeded);
  };
}

}  // namespace

subject_maker describe_subject(settings& given, std::size_t slots) {
  const std::string name = given.text("table").value_or("single_slot");
  if (name == "single_slot") {
    return describe_map<shipped_table<bubble::single_slot_buckets>>(given, slots);
  }
  if (name == "cache_line") {
    return describe_map<shipped_table<bubble::cache_line_buckets>>(given, slots);
  }
  if (name == "tombstones") {
    return describe_map<tombstone_table>(given, slots);
  }
  if (name == "filter") {
    return [slots, gamma = given.number<double>("gamma").value_or(0)](u64 seed) {
      return std::make_unique<filter_table>(slots, gamma, seed);
    };
  }
  if (name == "model") {
    const model_rules rules{.d = given.positive("d"),
                            .max_walk = given.positive("max_walk"),
                            .sub_tables = given.flag("sub_tables", false),
                            .free_first = given.flag("free_first", false)};
    return [slots, rules](u64 seed) { return std::make_unique<model_table>(slots, rules, seed); };
  }
  throw std::invalid_argument("table must be single_slot, cache_line, tombstones, filter or model");
}

}  // namespace papers
