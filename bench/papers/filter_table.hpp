// Filter hashing (Fotakis, Pagh, Sanders, Spirakis, section 5): a key takes its position in the first
// layer where that is free, and never moves. Keys that pass every layer overflow, here into a stash.
#pragma once

#include <algorithm>
#include <cmath>

#include "subject.hpp"

namespace papers {

class filter_table final : public subject {
 public:
  /// Of `slots` keys, at most the share `gamma` should overflow.
  filter_table(std::size_t slots, double gamma, u64 seed) : seed_(seed) {
    require(gamma > 0 && gamma < 1, "gamma must be above 0 and below 1");
    const double log = std::log(4 / gamma);
    double size = static_cast<double>(slots) / log;
    while (static_cast<double>(layers_.size()) < log * log && size >= 1) {
      layers_.emplace_back(static_cast<std::size_t>(size));
      size *= 1 - (1 / log);
    }
  }

  void insert(u64 key) override {
    for (std::size_t layer = 0; layer < layers_.size(); ++layer) {
      note(event::probe);
      if (std::optional<u64>& cell = layers_[layer][position(key, layer)]; !cell) {
        cell = key;
        ++stored_;
        depths_ += layer + 1;
        return;
      }
    }
    note(event::stashed);
    overflow_.push_back(key);
  }

  [[nodiscard]] bool contains(u64 key) const override {
    for (std::size_t layer = 0; layer < layers_.size(); ++layer) {
      if (layers_[layer][position(key, layer)] == key) {
        return true;
      }
    }
    return std::ranges::find(overflow_, key) != overflow_.end();
  }

  [[nodiscard]] bubble::table_stats stats() const override {
    return {.size = stored_ + overflow_.size(),
            .d_max = static_cast<unsigned>(layers_.size()),
            .stash = overflow_.size(),
            .mean_hit_probes = static_cast<double>(depths_) / static_cast<double>(std::max<std::size_t>(stored_, 1))};
  }

 private:
  [[nodiscard]] std::size_t position(u64 key, std::size_t layer) const {
    return random_below(layers_[layer].size(), key ^ seed_, layer);
  }

  u64 seed_;
  std::vector<std::vector<std::optional<u64>>> layers_;
  std::vector<u64> overflow_;
  std::size_t stored_ = 0;
  std::size_t depths_ = 0;
};

}  // namespace papers
