#pragma once

// The reader-writer lock of a concurrent_hash_map's entry. It also keeps the entry from being destroyed: see "The entry
// lock" in docs/design.md.
//
//   63..32   31..8     7..4     3        2          1              0
//   pins     readers   passes   erased   sleepers   writer waits   writer
//
// Threads sleep on the low half. Whoever clears `sleepers` wakes them all.

#include <algorithm>
#include <bubble/detail/platform/atomics.hpp>

namespace bubble::detail {

/// What a thread has of a lock. The values are its parts of the word.
enum class lock_mode : u64 { none = 0, writer = 1, reader = 256 };

/// What a thread that wants a lock holds already.
enum class holding { nothing, another, this_one };

class entry_lock {
 public:
  /// Published with the node.
  explicit entry_lock(lock_mode first) : state_(static_cast<u64>(first)) {}

  BUBBLE_INLINE bool try_lock(lock_mode mode) {
    u64 seen = 0;  // guessing that the lock is free saves fetching its line twice
    if (BUBBLE_SURELY(try_enter(seen, mode))) {
      return true;
    }
    while ((seen & barriers_to(mode)) == 0) {
      if (try_enter(seen, mode)) {
        return true;
      }
    }
    return false;
  }

  /// False if the entry is erased first.
  ///
  /// A reader yields to a waiting writer, but not for ever: that writer may be waiting for this very thread, or for one
  /// that waits for it. Each reader that passes doubles the patience of the next, so in the end the holders all leave.
  BUBBLE_NOINLINE bool lock(lock_mode mode, holding own) {
    u64 barriers = barriers_to(mode) & ~(own == holding::this_one ? writer_waits : 0);
    for (unsigned turns = 0;;) {
      u64 seen = look();
      if ((seen & erased) != 0) {
        note(event::met_erased);
        return false;
      }
      if ((seen & barriers) == 0) {
        if (try_enter(seen, mode)) {
          return true;
        }
      } else if (mode == lock_mode::writer && (seen & (writer | writer_waits)) == 0) {
        note(event::writer_waited);
        state_.compare_exchange_strong(seen, seen | writer_waits, std::memory_order_relaxed);
      } else if (spin(turns)) {
        continue;
      } else if ((seen & barriers) != writer_waits) {
        sleep(seen, for_ever);
      } else if (sleep(seen, patience(seen, own)) && count_pass(seen)) {
        barriers -= writer_waits;
      }
    }
  }

  /// The entry may be freed at once, so nothing is read afterwards.
  BUBBLE_INLINE void unlock(lock_mode held) {
    // Both publish the holder's accesses to try_enter and look.
    u64 seen = writer;
    if (held == lock_mode::reader) {
      seen = state_.fetch_sub(reader, std::memory_order_release);
    } else {
      while (!BUBBLE_SURELY(state_.compare_exchange_strong(seen, seen & ~(writer | sleepers), std::memory_order_release,
                                                           std::memory_order_relaxed))) {
      }
    }
    if (!BUBBLE_SURELY((seen & sleepers) == 0) && (seen & readers) <= reader) {
      wake_sleepers(&state_);
    }
  }

  /// Keeps the key alive until `unpin`, whoever holds the lock. False if the entry is erased; `unpin` is still due.
  BUBBLE_INLINE bool pin() {
    note(event::key_pinned);
    // Acquires the unlinking from close.
    return (state_.fetch_add(one_pin, std::memory_order_acquire) & erased) == 0;
  }

  BUBBLE_INLINE void unpin() {
    // Publishes the reads of the key to close and look.
    state_.fetch_sub(one_pin, std::memory_order_release);
  }

  /// For the thread that has unlinked the entry. Gives up its share, turns later callers away, and waits until no other
  /// thread uses the entry.
  BUBBLE_INLINE void close(lock_mode held) {
    // Publishes the unlinking to pin and look, and acquires from unlock and unpin.
    const u64 before = state_.fetch_add(erased - static_cast<u64>(held), std::memory_order_acq_rel);
    if (!BUBBLE_SURELY(before == static_cast<u64>(held))) {
      await_others((before & sleepers) != 0);
    }
  }

  /// For a node that no other thread can reach.
  [[nodiscard]] BUBBLE_INLINE bool is_closed() const { return (state_.load(std::memory_order_relaxed) & erased) != 0; }

 private:
  static constexpr u64 writer = static_cast<u64>(lock_mode::writer);
  static constexpr u64 writer_waits = 2;  ///< new readers stay out, until some writer is in
  static constexpr u64 sleepers = 4;      ///< a writer or the last reader to leave must wake them
  static constexpr u64 erased = 8;        ///< final
  static constexpr u64 one_pass = 16;     ///< readers that have run out of patience since a writer was last in
  static constexpr u64 passes = 15 * one_pass;
  static constexpr u64 reader = static_cast<u64>(lock_mode::reader);
  static constexpr u64 one_pin = u64{1} << 32U;
  static constexpr u64 readers = one_pin - reader;

  // In microseconds.
  static constexpr unsigned for_ever = 0;
  static constexpr unsigned briefly = 1000;

  static constexpr unsigned patience(u64 seen, holding own) {
    const auto doublings = static_cast<unsigned>((seen & passes) / one_pass);
    return briefly << (own == holding::nothing ? std::min(doublings + 10, 20U) : doublings);
  }

  /// False if another reader has passed meanwhile.
  bool count_pass(u64 before) {
    note(event::writer_passed);
    u64 seen = state_.load(std::memory_order_relaxed);
    return (seen & (passes | writer_waits)) == (before & (passes | writer_waits)) &&
           ((seen & passes) == passes ||
            state_.compare_exchange_strong(seen, seen + one_pass, std::memory_order_relaxed));
  }

  BUBBLE_INLINE static constexpr u64 barriers_to(lock_mode mode) {
    return erased | writer | (mode == lock_mode::writer ? readers : writer_waits);
  }

  BUBBLE_INLINE bool try_enter(u64& seen, lock_mode mode) {
    const u64 entered = mode == lock_mode::writer ? (seen & ~(writer_waits | passes)) + writer : seen + reader;
    // Acquires the entry from unlock.
    return state_.compare_exchange_strong(seen, entered, std::memory_order_acquire, std::memory_order_relaxed);
  }

  [[nodiscard]] BUBBLE_INLINE u64 look() const {
    // Acquires from close, unlock and unpin.
    return state_.load(std::memory_order_acquire);
  }

  /// Returns whether the time ran out.
  bool sleep(u64 seen, unsigned microseconds) {
    if ((seen & sleepers) == 0 && !state_.compare_exchange_strong(seen, seen | sleepers, std::memory_order_relaxed)) {
      return false;
    }
    note(event::lock_slept);
    return sleep_on(&state_, seen | sleepers, microseconds);
  }

  BUBBLE_NOINLINE void await_others(bool some_sleep) {
    if (some_sleep) {
      wake_sleepers(&state_);
    }
    unsigned turns = 0;
    for (u64 seen = look(); (seen & (writer | readers)) != 0 || seen >= one_pin; seen = look()) {
      note(event::erase_waited);
      if (!spin(turns)) {
        sleep(seen, (seen & (writer | readers)) != 0 ? for_ever : briefly);  // unpin wakes nobody
      }
    }
  }

  atomic<u64> state_;
};

}  // namespace bubble::detail
