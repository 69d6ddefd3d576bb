// Wing and Gong's search, with Lowe's memory of dead ends. Three rules, none of which loses an order,
// make it nearly linear:
//
//   1. A read is placed as soon as it may be.
//   2. A value that is written only once is not overwritten while another fact still needs it.
//   3. Of writes that nothing tells apart, only the one that ends first is tried.

#include "checker.hpp"

#include <algorithm>
#include <bit>
#include <set>
#include <tuple>
#include <vector>

namespace stress {
namespace {

constexpr u32 never = ~u32{0};
constexpr std::size_t most_dead_ends = 2'000'000;

/// How the history uses one value.
struct usage {
  u64 value = absent;
  u32 writes = 0;
  u32 deadline = never;  ///< the earliest end of a fact that needs it
  u32 needed_until = 0;  ///< one past the last such fact
  bool named = false;    ///< some fact's `before`
};

class usage_table {
 public:
  explicit usage_table(std::span<const fact> facts) {
    const auto writes = std::ranges::count_if(facts, [](const fact& f) { return f.after != absent; });
    cells_.resize(std::bit_ceil((2 * static_cast<std::size_t>(writes)) + 2));
    for (const fact& f : facts) {
      if (f.after != absent) {
        usage& use = of(f.after);
        use.value = f.after;
        ++use.writes;
      }
    }
    for (u32 i = 0; i < facts.size(); ++i) {
      if (usage& use = of(facts[i].before); use.value != absent) {
        use.named = true;
        if (facts[i].what != effect::may_erase) {
          use.deadline = std::min(use.deadline, facts[i].end);
          use.needed_until = i + 1;
        }
      }
    }
  }

  /// A blank entry for a value that nothing writes.
  usage& of(u64 value) {
    for (u64 at = (value * 0x9e3779b97f4a7c15) >> 32U;; ++at) {
      if (usage& use = cells_[at & (cells_.size() - 1)]; use.value == value || use.value == absent) {
        return use;
      }
    }
  }

 private:
  std::vector<usage> cells_;
};

/// A prefix of an order: it has placed the facts before `next`, except those in `open`.
struct position {
  u32 next = 0;
  u64 state = absent;
  std::vector<u32> open;  ///< unplaced, and preceded by no other unplaced fact

  bool operator<(const position& other) const {
    return std::tie(next, state, open) < std::tie(other.next, other.state, other.open);
  }
};

struct move {
  u32 deadline;  ///< only decides what is tried first
  u32 index;
  u64 state;
  bool places;  ///< false when a may_erase is used, and stays open
};

class search {
 public:
  explicit search(std::span<const fact> facts) : facts_(facts), values_(facts) {}

  std::optional<violation> run() {
    u32 reached = 0;
    for (place_reads(); !at_.open.empty(); place_reads()) {
      reached = std::max(reached, at_.next);
      list_moves();
      if (moves_.size() == 1) {
        apply(moves_[0]);
        continue;
      }
      if (!moves_.empty() && !dead_ends_.contains(at_)) {
        std::ranges::sort(moves_, std::greater{}, &move::deadline);
        forks_.push_back({at_, moves_});
      }
      if (!take_next_branch() || dead_ends_.size() > most_dead_ends) {
        return violation{reached, !forks_.empty()};
      }
    }
    return std::nullopt;
  }

 private:
  struct fork {
    position at;
    std::vector<move> untried;
  };

  /// Rule 1.
  void place_reads() {
    const auto placed = [&](u32 i) { return facts_[i].what == effect::read && facts_[i].allows(at_.state); };
    std::erase_if(at_.open, placed);
    horizon_ = never;
    for (const u32 i : at_.open) {
      horizon_ = std::min(horizon_, facts_[i].end);
    }
    for (; at_.next < facts_.size() && facts_[at_.next].begin < horizon_; ++at_.next) {
      if (!placed(at_.next)) {
        at_.open.push_back(at_.next);
        horizon_ = std::min(horizon_, facts_[at_.next].end);
      }
    }
  }

  void list_moves() {
    moves_.clear();
    const usage& current = values_.of(at_.state);
    for (const u32 i : at_.open) {
      const fact& f = facts_[i];
      if (f.what == effect::may_erase && f.end == horizon_) {  // until then, keeping it costs nothing
        moves_.push_back({f.end, i, at_.state, true});
      }
      if (f.what == effect::read || !f.allows(at_.state) || still_needed(current, i)) {
        continue;
      }
      if (f.what == effect::write) {
        add_write(i);
      } else if (at_.state != absent) {
        moves_.push_back({f.end - 1, i, absent, false});
      }
    }
  }

  /// Rule 2.
  [[nodiscard]] bool still_needed(const usage& current, u32 writer) const {
    const auto needs = [&](u32 i) {
      return i != writer && facts_[i].before == at_.state && facts_[i].what != effect::may_erase;
    };
    return current.writes == 1 && (current.needed_until > at_.next || std::ranges::any_of(at_.open, needs));
  }

  /// Rule 3.
  void add_write(u32 index) {
    const fact& f = facts_[index];
    const usage& use = values_.of(f.after);
    const move fresh{use.writes == 1 ? std::min(f.end, use.deadline) : f.end, index, f.after, true};
    const auto unseen = [&](u64 value) { return value != absent && !values_.of(value).named; };
    for (move& listed : moves_) {
      const fact& other = facts_[listed.index];
      if (other.what == effect::write && other.before == f.before &&
          (other.after == f.after || (unseen(f.after) && unseen(other.after)))) {
        listed = f.end < other.end ? fresh : listed;
        return;
      }
    }
    moves_.push_back(fresh);
  }

  void apply(const move& chosen) {
    at_.state = chosen.state;
    if (chosen.places) {
      std::erase(at_.open, chosen.index);
    }
  }

  bool take_next_branch() {
    for (; !forks_.empty(); forks_.pop_back()) {
      fork& last = forks_.back();
      if (!last.untried.empty()) {
        at_ = last.at;
        apply(last.untried.back());
        last.untried.pop_back();
        return true;
      }
      dead_ends_.insert(std::move(last.at));
    }
    return false;
  }

  std::span<const fact> facts_;
  usage_table values_;
  position at_;
  u32 horizon_ = never;  ///< the earliest end among the open facts
  std::vector<move> moves_;
  std::vector<fork> forks_;
  std::set<position> dead_ends_;
};

}  // namespace

std::optional<violation> check_key(std::span<fact> facts) {
  std::sort(facts.begin(), facts.end(), [](const fact& a, const fact& b) { return a.begin < b.begin; });
  return search(facts).run();
}

}  // namespace stress
