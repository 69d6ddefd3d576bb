#pragma once

// The reader-writer lock of an entry in a concurrent_hash_map. It is the only thing in bubble that makes a thread wait.
// It also keeps the entry from being destroyed while it is in use.
//
//   63..42   41..28   27..4     3        2          1              0
//   pins     passes   readers   erased   sleepers   writer waits   writer
//
// A waiting writer holds new readers back, so that they cannot starve it. A thread that is reading the entry already
// is not new, and enters again at once. The writer may also be waiting for a reader through a chain of other threads,
// so even a new reader yields for only so long. Then it passes the writer, and the other readers follow it.
//
// Threads sleep on the low half of the word.

#include <bit>
#include <bubble/detail/platform/atomics.hpp>

namespace bubble::detail {

/// How a thread holds a lock. Each value is what that adds to the lock's word.
enum class lock_mode : u64 { none = 0, writer = 1, reader = 16 };

class entry_lock {
 public:
  /// The CAS that publishes the node publishes this too.
  explicit entry_lock(lock_mode first) : state_(static_cast<u64>(first)) {}

  BUBBLE_INLINE bool try_lock(lock_mode mode) {
    u64 seen = 0;  // guessing that the lock is free saves fetching its cache line twice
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

  /// Waits for the lock. Returns false if the entry is erased first. `reads_already` is only a hint, since a wrong
  /// answer can change who goes first but cannot let a reader in beside a writer.
  BUBBLE_NOINLINE bool lock(lock_mode mode, bool reads_already) {
    const u64 ignored = reads_already ? writer_waits : 0;
    u64 passes_seen = 0;
    for (unsigned turns = 0;;) {
      u64 seen = look();
      const u64 barriers = seen & barriers_to(mode) & ~ignored;
      if ((seen & erased) != 0) {
        note(event::met_erased);
        return false;
      }
      if (barriers == 0) {
        if (try_enter(seen, mode)) {
          return true;
        }
      } else if (mode == lock_mode::writer && (seen & (writer | writer_waits)) == 0) {
        hold_readers_back(seen, passes_seen);
      } else if (spin(turns)) {
        continue;
      } else if (barriers != writer_waits) {
        sleep(seen, for_ever);
      } else if (sleep(seen, patience(seen)) && try_pass_writer(seen & passes)) {
        return true;
      }
    }
  }

  /// The entry may be freed as soon as it is unlocked, so this reads nothing of it afterwards.
  BUBBLE_INLINE void unlock(lock_mode held) {
    // Both releases publish the holder's accesses to try_enter and look.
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

  /// Keeps the key alive until `unpin`, whoever holds the lock, and never waits. Returns false if the entry has been
  /// erased. The caller must `unpin` either way.
  BUBBLE_INLINE bool pin() {
    note(event::key_pinned);
    // This acquires the unlinking from close.
    return (state_.fetch_add(one_pin, std::memory_order_acquire) & erased) == 0;
  }

  BUBBLE_INLINE void unpin() {
    // This publishes the reads of the key to close and look.
    state_.fetch_sub(one_pin, std::memory_order_release);
  }

  /// For the thread that has unlinked the entry. It gives up whatever it holds of the lock, turns later callers away,
  /// and waits until no other thread is using the entry.
  BUBBLE_INLINE void close(lock_mode held) {
    // This publishes the unlinking to pin and look, and acquires from unlock and unpin.
    const u64 before = state_.fetch_add(erased - static_cast<u64>(held), std::memory_order_acq_rel);
    if (!BUBBLE_SURELY(before == static_cast<u64>(held))) {
      await_others((before & sleepers) != 0);
    }
  }

  /// No other thread may be able to reach the node.
  [[nodiscard]] BUBBLE_INLINE bool is_closed() const { return (state_.load(std::memory_order_relaxed) & erased) != 0; }

 private:
  static constexpr u64 writer = static_cast<u64>(lock_mode::writer);
  static constexpr u64 writer_waits = 2;  ///< new readers stay out
  static constexpr u64 sleepers = 4;      ///< a writer or the last reader to leave must wake them
  static constexpr u64 erased = 8;        ///< is never cleared
  static constexpr u64 reader = static_cast<u64>(lock_mode::reader);
  static constexpr u64 one_pass = u64{1} << 28U;  ///< counts how often readers have passed since a writer was last in
  static constexpr u64 one_pin = u64{1} << 42U;
  static constexpr u64 readers = one_pass - reader;
  static constexpr u64 passes = one_pin - one_pass;

  // These are in microseconds.
  static constexpr unsigned for_ever = 0;
  static constexpr unsigned briefly = 1000;

  /// How long a reader yields: 1, 2, 1, 4, 1, 2, 1, 8 milliseconds and so on, from pass to pass. Most waits are short.
  /// Yet sooner or later one is long enough for the present readers to leave, however slow they are.
  static constexpr unsigned patience(u64 seen) { return briefly << std::countr_zero(((seen & passes) / one_pass) + 1); }

  BUBBLE_INLINE static constexpr u64 barriers_to(lock_mode mode) {
    return erased | writer | (mode == lock_mode::writer ? readers : writer_waits);
  }

  BUBBLE_INLINE bool try_enter(u64& seen, lock_mode mode) {
    return try_enter(seen, mode == lock_mode::writer ? (seen & ~(writer_waits | passes)) + writer : seen + reader);
  }

  BUBBLE_INLINE bool try_enter(u64& seen, u64 entered) {
    // This acquires the entry from unlock.
    return state_.compare_exchange_strong(seen, entered, std::memory_order_acquire, std::memory_order_relaxed);
  }

  [[nodiscard]] BUBBLE_INLINE u64 look() const {
    // This acquires from close, unlock and unpin.
    return state_.load(std::memory_order_acquire);
  }

  /// If readers have just passed, the writer first gives them a moment to do their work.
  void hold_readers_back(u64 seen, u64& passes_seen) {
    if ((seen & passes) != passes_seen) {
      passes_seen = seen & passes;
      sleep(seen, briefly);
    } else {
      note(event::writer_waited);
      state_.compare_exchange_strong(seen, seen | writer_waits, std::memory_order_relaxed);
    }
  }

  /// Enters as a reader although a writer waits, and opens the lock to the other readers. Returns false if the wait
  /// that the reader had yielded to is over.
  bool try_pass_writer(u64 passes_before) {
    u64 seen = look();
    while ((seen & (barriers_to(lock_mode::reader) | passes)) == (writer_waits | passes_before)) {
      if (try_enter(seen, ((seen & ~(writer_waits | passes)) | ((seen + one_pass) & passes)) + reader)) {
        note(event::writer_passed);
        wake_sleepers(&state_);
        return true;
      }
    }
    return false;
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
