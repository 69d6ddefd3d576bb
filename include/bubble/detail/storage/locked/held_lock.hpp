#pragma once

#include <bubble/detail/storage/locked/locked_nodes.hpp>

namespace bubble::detail {

/// Counts the read locks that this thread has taken on a key word, and on the other words that share its counter.
/// Any thread may release one. If two then race for the counter it may go wrong, which only changes who waits for whom.
BUBBLE_INLINE std::atomic<unsigned char>& read_locks_on(u64 key_word) {
  auto& counters = recent_thread()->read_locks;
  return counters[key_word % counters.size()];
}

/// What an accessor is: the lock of one entry, or nothing. It needs no hazard pointer, since an erase waits for it.
template <class Pair>
class held_lock {
 public:
  held_lock() = default;
  held_lock(const held_lock&) = delete;
  held_lock& operator=(const held_lock&) = delete;
  BUBBLE_HOT ~held_lock() { release(); }

  /// Takes over a lock that the caller has got. The object must be empty.
  BUBBLE_HOT void adopt(locked_entry<Pair>* locked, u64 key_word, lock_mode mode) noexcept {
    entry_ = locked;
    word_ = key_word;
    mode_ = mode;
    if (mode == lock_mode::reader) {
      counter_ = &read_locks_on(key_word);
      add_to_read_locks(+1);
    }
  }

  /// Hands the lock to the caller without unlocking it.
  BUBBLE_HOT lock_mode disown() noexcept {
    entry_ = nullptr;
    if (mode_ == lock_mode::reader) {
      add_to_read_locks(-1);
    }
    return mode_;
  }

  BUBBLE_HOT void release() noexcept {
    if (locked_entry<Pair>* const locked = entry_) {
      locked->lock.unlock(disown());
    }
  }

  [[nodiscard]] BUBBLE_HOT locked_entry<Pair>* entry() const noexcept { return entry_; }
  /// The entry's key word, which lets an erase by accessor skip the user's hash.
  [[nodiscard]] BUBBLE_HOT u64 word() const noexcept { return word_; }

 private:
  BUBBLE_HOT void add_to_read_locks(int change) const noexcept {
    counter_->store(static_cast<unsigned char>(counter_->load(std::memory_order_relaxed) + change),
                    std::memory_order_relaxed);
  }

  locked_entry<Pair>* entry_ = nullptr;
  u64 word_ = 0;
  lock_mode mode_ = lock_mode::none;
  std::atomic<unsigned char>* counter_ = nullptr;  ///< where a read lock is counted
};

}  // namespace bubble::detail
