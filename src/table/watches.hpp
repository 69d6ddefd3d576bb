#pragma once

// How scans learn of evictions. A scan begins to watch and then reads the hands; an evictor takes a hand and then looks
// for watchers. All of it is seq_cst, so the scan finds the victim in its hand, or else is told before the swap.

#include <bubble/detail/memory/blocks.hpp>
#include <bubble/detail/table/table.hpp>
#include <span>
#include <vector>

namespace bubble::detail {

/// `table::scans` and `hand::watch` count the scans under way below this, and events above it.
inline constexpr u64 event_unit = u64{1} << 24U;

/// For the evictor that has just taken `carrier`.
BUBBLE_INLINE void announce_eviction(table& t, hand& carrier) {
  // Both pair with the scan's calls below. If the CAS fails, another evictor has done the same.
  if (u64 seen = t.quiet.load(std::memory_order_seq_cst); seen % 2 != 0) [[unlikely]] {
    t.quiet.compare_exchange_strong(seen, seen + 1, std::memory_order_seq_cst);
  }
  if (carrier.watch.load(std::memory_order_seq_cst) % event_unit != 0) [[unlikely]] {
    note(event::watch_disturbed);
    carrier.watch.fetch_add(event_unit, std::memory_order_seq_cst);
  }
}

// These two are only advice.
BUBBLE_INLINE bool is_watched(const hand& each) { return each.watch.load(std::memory_order_relaxed) % event_unit != 0; }
inline bool is_quiet(const table& t) { return t.quiet.load(std::memory_order_relaxed) % 2 != 0; }

/// Returns what `quiet` holds until the next eviction, which is never 0.
inline u64 begin_quiet(table& t) {
  // Pairs with announce_eviction.
  return t.quiet.fetch_or(1, std::memory_order_seq_cst) | 1U;
}

inline bool is_still_quiet(const table& t, u64 begun) {
  // Pairs with announce_eviction.
  return t.quiet.load(std::memory_order_seq_cst) == begun;
}

/// Returns how often the hand has been taken while watched.
inline u64 begin_watch(hand& each) {
  // Pairs with announce_eviction.
  return each.watch.fetch_add(1, std::memory_order_seq_cst) / event_unit;
}

/// While it lives, evictions spare the keys of some hands if they can.
class hand_watches {
 public:
  hand_watches(table& t, std::span<const unsigned> indices) : hands_(t.hands), indices_(indices) {
    events_.reserve(indices.size());
    for (const unsigned index : indices) {
      events_.push_back(begin_watch(hands_[index]));
    }
  }
  hand_watches(const hand_watches&) = delete;
  hand_watches& operator=(const hand_watches&) = delete;
  ~hand_watches() {
    end([](unsigned /*index*/) {});
  }

  /// Calls `f` for each hand that has been taken meanwhile, and returns how many there were.
  template <std::invocable<unsigned> F>
  std::size_t end(F f) {
    std::size_t disturbed = 0;
    for (; !events_.empty(); events_.pop_back()) {
      const unsigned index = indices_[events_.size() - 1];
      // Pairs with announce_eviction.
      if (hands_[index].watch.fetch_sub(1, std::memory_order_seq_cst) / event_unit != events_.back()) {
        f(index);
        ++disturbed;
      }
    }
    return disturbed;
  }

 private:
  hand* hands_;
  std::span<const unsigned> indices_;
  std::vector<u64, block_allocator<u64>> events_;
};

}  // namespace bubble::detail
