#include "search.hpp"

#include <array>
#include <bubble/detail/hashing/mix.hpp>
#include <vector>

#include "simulator.hpp"

namespace sim {
namespace {

class random_schedules final : public search {
 public:
  random_schedules(u64 seed, u64 schedules) : seed_(seed), left_(schedules) { begin(); }

  bool deviate(deviation what) override {
    if (what == deviation::stale_read) {
      return vary(64) < staleness_;
    }
    const unsigned burst = bursts_[current_thread()];
    return vary(what == deviation::preempt_write ? (burst / 4) + 1 : burst) == 0;  // most windows end at a write
  }
  unsigned pick(unsigned count) override { return vary(count); }
  unsigned vary(unsigned count) override {
    return static_cast<unsigned>(((bubble::detail::mix(++draws_, stream_) >> 32U) * count) >> 32U);
  }
  bool advance() override {
    seed_ += bubble::detail::mix_factor;  // so that runs with nearby seeds share no schedule
    begin();
    return --left_ != 0;
  }
  [[nodiscard]] std::string rerun() const override {
    return "--search random --schedules 1 --seed " + std::to_string(seed_);
  }

 private:
  void begin() {
    constexpr std::array bursts{4U, 12U, 24U, 48U, 96U, 192U};
    constexpr std::array stalenesses{1U, 8U, 32U, 56U};
    stream_ = bubble::detail::mix(seed_, 0);
    draws_ = 0;
    bursts_.fill(bursts[vary(bursts.size())]);
    if (vary(4) == 0) {  // threads of different tempers
      for (unsigned& burst : bursts_) {
        burst = bursts[vary(bursts.size())];
      }
    }
    staleness_ = stalenesses[vary(stalenesses.size())];
  }

  u64 seed_;
  u64 left_;
  u64 stream_ = 0;
  u64 draws_ = 0;
  std::array<unsigned, max_threads> bursts_{};  ///< each thread's mean number of reads between preemptions
  unsigned staleness_ = 0;                      ///< of 64 reads that could be stale, how many are
};

/// Depth first: replays the last schedule up to its deepest choice with an untried branch.
class bounded_schedules final : public search {
 public:
  explicit bounded_schedules(unsigned bound) : bound_(bound) {}

  bool deviate(deviation /*what*/) override {
    const bool taken = spent_ < bound_ && pick(2) == 1;
    spent_ += taken ? 1U : 0U;
    return taken;
  }
  unsigned pick(unsigned count) override {
    if (depth_ == path_.size()) {
      path_.push_back({0, count});
    }
    require(path_[depth_].count == count, "the scenario is not deterministic");
    return path_[depth_++].taken;
  }
  unsigned vary(unsigned /*count*/) override { return 0; }
  bool advance() override {
    depth_ = spent_ = 0;
    while (!path_.empty() && ++path_.back().taken == path_.back().count) {
      path_.pop_back();
    }
    return !path_.empty();
  }
  [[nodiscard]] std::string rerun() const override { return "--search bounded --bound " + std::to_string(bound_); }

 private:
  struct choice {
    unsigned taken;
    unsigned count;
  };

  unsigned bound_;
  unsigned spent_ = 0;
  unsigned depth_ = 0;
  std::vector<choice> path_;
};

}  // namespace

std::unique_ptr<search> random_search(u64 seed, u64 schedules) {
  return std::make_unique<random_schedules>(seed, schedules);
}

std::unique_ptr<search> bounded_search(unsigned bound) { return std::make_unique<bounded_schedules>(bound); }

}  // namespace sim
