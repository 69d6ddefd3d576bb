#pragma once

// How a scan learns that an eviction may have moved a key past it. There are two signals: an alarm for the whole table,
// and a watch on each hand.
//
// A scan first sets a signal and then reads the hands. An evictor first takes a hand and then reads the signals. All of
// these accesses are seq_cst, so either the scan finds the victim in its hand, or the evictor tells the scan before its
// swap.

#include <bubble/detail/memory/buffer.hpp>
#include <bubble/detail/table/table.hpp>
#include <span>

namespace bubble::detail {

// The alarm is a counter, which is odd while it is armed. A scan arms it, and the next eviction trips it by adding 1.

/// Returns the value that the alarm keeps until it is tripped.
inline u64 arm_eviction_alarm(table& t) {
  // This pairs with announce_eviction.
  return t.eviction_alarm.fetch_or(1, std::memory_order_seq_cst) | 1U;
}

inline bool is_still_armed(const table& t, u64 armed) {
  // This pairs with announce_eviction.
  return t.eviction_alarm.load(std::memory_order_seq_cst) == armed;
}

/// A hand's watch counts its watchers below this unit. Above it, it counts how often the hand was taken while watched.
inline constexpr u64 taken_while_watched = u64{1} << 24U;

/// This is only advice, by which an evictor picks a victim that will disturb no scan.
BUBBLE_INLINE bool is_watched(const hand& each) {
  return each.watch.load(std::memory_order_relaxed) % taken_while_watched != 0;
}

/// An evictor calls this when it has taken `carrier`, and before its swap.
BUBBLE_INLINE void announce_eviction(table& t, hand& carrier) {
  // These pair with arm_eviction_alarm and is_still_armed. If the CAS fails, another evictor has tripped the alarm.
  if (u64 seen = t.eviction_alarm.load(std::memory_order_seq_cst); seen % 2 != 0) [[unlikely]] {
    t.eviction_alarm.compare_exchange_strong(seen, seen + 1, std::memory_order_seq_cst);
  }
  // These pair with begin_watch and hand_watches::end.
  if (carrier.watch.load(std::memory_order_seq_cst) % taken_while_watched != 0) [[unlikely]] {
    note(event::watch_disturbed);
    carrier.watch.fetch_add(taken_while_watched, std::memory_order_seq_cst);
  }
}

/// Returns how often the hand has been taken while watched.
inline u64 begin_watch(hand& each) {
  // This pairs with announce_eviction.
  return each.watch.fetch_add(1, std::memory_order_seq_cst) / taken_while_watched;
}

/// Watches some hands for as long as it lives. Evictors then spare the keys of those hands if they can.
class hand_watches {
 public:
  hand_watches(table& t, std::span<const unsigned> indices) : hands_(t.hands), indices_(indices) {
    times_taken_.reserve(indices.size());
    for (const unsigned index : indices) {
      times_taken_.push_back(begin_watch(hands_[index]));
    }
  }
  hand_watches(const hand_watches&) = delete;
  hand_watches& operator=(const hand_watches&) = delete;
  ~hand_watches() {
    end([](unsigned /*index*/) {});
  }

  /// Stops watching. Calls `on_taken` for each hand that was taken meanwhile, and returns how many there were.
  template <std::invocable<unsigned> OnTaken>
  std::size_t end(OnTaken on_taken) {
    std::size_t disturbed = 0;
    for (; !times_taken_.empty(); times_taken_.pop_back()) {
      const unsigned index = indices_[times_taken_.size() - 1];
      // This pairs with announce_eviction.
      if (hands_[index].watch.fetch_sub(1, std::memory_order_seq_cst) / taken_while_watched != times_taken_.back()) {
        on_taken(index);
        ++disturbed;
      }
    }
    return disturbed;
  }

 private:
  hand* hands_;
  std::span<const unsigned> indices_;
  buffer<u64> times_taken_;
};

}  // namespace bubble::detail
