// Sequential random-walk cuckoo hashing, as the papers print it. It shares no code with the library,
// so it can tell a difference of method from a fault.
#pragma once

#include <algorithm>

#include "subject.hpp"

namespace papers {

/// With neither flag this is Walzer's figure 1; with both, the experiment of Kirsch, Mitzenmacher and Wieder.
struct model_rules {
  unsigned d;
  unsigned max_walk;
  bool sub_tables;  ///< each choice has a part of the table to itself
  bool free_first;  ///< take the lowest free position, and evict only if there is none
};

class model_table final : public subject {
 public:
  model_table(std::size_t slots, model_rules rules, u64 seed) : rules_(rules), seed_(seed), cells_(slots) {
    require(rules.d >= 2 && rules.d <= slots, "d must be from 2 to the number of slots");
    part_ = slots / rules.d;
  }

  void insert(u64 key) override {
    entry carried{key, none};
    for (unsigned swaps = 0;; ++swaps) {
      carried.choice = choose(carried);
      entry& cell = cells_[position(carried.key, carried.choice)];
      if (cell.choice == none) {
        cell = carried;
        return;
      }
      if (swaps == rules_.max_walk) {
        note(event::stashed);
        stash_.push_back(carried.key);
        return;
      }
      note(event::swap);
      std::swap(cell, carried);
    }
  }

  [[nodiscard]] bool contains(u64 key) const override {
    for (unsigned choice = 0; choice < rules_.d; ++choice) {
      if (const entry& cell = cells_[position(key, choice)]; cell.choice != none && cell.key == key) {
        return true;
      }
    }
    return std::ranges::find(stash_, key) != stash_.end();
  }

  [[nodiscard]] bubble::table_stats stats() const override {
    double probes = 0;
    std::size_t stored = 0;
    for (const entry& cell : cells_) {
      if (cell.choice != none) {
        probes += rules_.d - cell.choice;
        ++stored;
      }
    }
    return {.size = stored + stash_.size(),
            .d_max = rules_.d,
            .stash = stash_.size(),
            .mean_hit_probes = probes / static_cast<double>(std::max<std::size_t>(stored, 1))};
  }

 private:
  static constexpr unsigned none = ~0U;

  struct entry {
    u64 key = 0;
    unsigned choice = none;
  };

  [[nodiscard]] std::size_t position(u64 key, unsigned choice) const {
    return rules_.sub_tables ? (choice * part_) + random_below(part_, key ^ seed_, choice)
                             : random_below(cells_.size(), key ^ seed_, choice);
  }

  /// Any choice but the one that `carried` has just left.
  unsigned choose(entry carried) {
    for (unsigned choice = 0; rules_.free_first && choice < rules_.d; ++choice) {
      if (choice != carried.choice) {
        note(event::probe);
        if (cells_[position(carried.key, choice)].choice == none) {
          return choice;
        }
      }
    }
    if (!rules_.free_first) {
      note(event::probe);
    }
    const auto drawn =
        static_cast<unsigned>(random_below(rules_.d - (carried.choice == none ? 0 : 1), seed_, rolls_++));
    return drawn < carried.choice ? drawn : drawn + 1;
  }

  model_rules rules_;
  u64 seed_;
  u64 rolls_ = 0;
  std::size_t part_ = 0;
  std::vector<entry> cells_;
  std::vector<u64> stash_;
};

}  // namespace papers
