#pragma once

// Records of hazard cells, found by a scan in time that follows the number in use.
//
// A record is idle, owned by a thread, or an orphan: its thread has left it, but a handle or a suspended call may
// still use one of its cells. Scans read owned records and orphans, and make empty orphans idle.

#include <array>
#include <bit>
#include <bubble/detail/memory/blocks.hpp>
#include <bubble/detail/platform/atomics.hpp>
#include <concepts>
#include <memory>

#include "platform/sanitizers.hpp"

namespace bubble::detail {

template <class Record>
concept cell_record = std::constructible_from<Record, unsigned> && requires(Record record) {
  { record.is_empty() } -> std::same_as<bool>;
  { record.index } -> std::convertible_to<unsigned>;
};

/// It never frees a record or a group.
template <cell_record Record, unsigned GroupSize = 32>
class registry {
 public:
  /// The idle record with the lowest index, or a new one. Throws std::bad_alloc.
  Record& take() {
    for (group* each = &first_;;) {
      if (Record* record = each->take_idle()) {
        host::report_acquire(record);
        return *record;
      }
      if (group* next = each->read_next()) {
        each = next;
      } else if (tidy()) {
        each = &first_;
      } else {
        each->append();
      }
    }
  }

  void leave(Record& record) noexcept {
    group* home = &first_;
    for (unsigned hops = record.index / GroupSize; hops != 0; --hops) {
      home = home->read_next();
    }
    home->leave(record);
  }

  /// Calls `f` for each record that was owned, or had a cell in use, at the caller's last fence.
  template <std::invocable<Record&> F>
  void scan(F f) {
    for (group* each = &first_; each != nullptr; each = each->read_next()) {
      each->tidy();
      for (u64 rest = each->read_states() >> GroupSize; rest != 0; rest &= rest - 1) {
        if (Record* record = each->read_record(static_cast<unsigned>(std::countr_zero(rest)))) {
          f(*record);
        }
      }
    }
  }

 private:
  static_assert(GroupSize <= 32, "a word has two bits for each");

  // Scans pair with the fence that follows a hazard store, so they see all that the thread did here before.
  struct group {
    process_atomic<u64> states{0};  ///< a bit for each record that is owned; above them, one for each to be scanned
    process_atomic<group*> next{nullptr};
    unsigned first_index = 0;
    std::array<process_atomic<Record*>, GroupSize> records{};

    static constexpr u64 owned_bit(unsigned at) { return u64{1} << at; }
    static constexpr u64 both_bits(unsigned at) { return owned_bit(at) | owned_bit(at + GroupSize); }

    u64 read_states() const {
      // Pairs with `leave`: a record that is not scanned has had its last uses published.
      return states.load(std::memory_order_acquire);
    }

    group* read_next() const {
      // Pairs with append.
      return next.load(std::memory_order_acquire);
    }

    Record* read_record(unsigned at) const {
      // Pairs with take_idle.
      return records[at].load(std::memory_order_acquire);
    }

    bool try_own(u64& seen, unsigned at) {
      // Acquires the record from `leave`.
      return states.compare_exchange_strong(seen, seen | both_bits(at), std::memory_order_acquire,
                                            std::memory_order_relaxed);
    }

    Record* take_idle() {
      unsigned at = 0;
      u64 seen = states.load(std::memory_order_relaxed);
      do {
        at = static_cast<unsigned>(std::countr_one(seen >> GroupSize));
        if (at == GroupSize) {
          return nullptr;
        }
      } while (!try_own(seen, at));
      Record* record = records[at].load(std::memory_order_relaxed);
      if (record == nullptr) {
        try {
          record = std::construct_at(static_cast<Record*>(allocate_block(sizeof(Record))), first_index + at);
        } catch (...) {
          states.fetch_sub(both_bits(at), std::memory_order_relaxed);
          throw;
        }
        // Publishes the record to read_record.
        records[at].store(record, std::memory_order_release);
      }
      return record;
    }

    /// Returns whether the record is now idle.
    bool leave(Record& record) {
      const unsigned at = record.index % GroupSize;
      const bool empty = record.is_empty();
      host::report_release(&record);
      // Publishes the record, and its thread's counts in the stripes, to try_own and read_states.
      states.fetch_sub(empty ? both_bits(at) : owned_bit(at), std::memory_order_release);
      return empty;
    }

    /// It owns an orphan while it looks, since an owner could otherwise come and go between the look and the verdict.
    bool tidy() {
      bool any = false;
      u64 seen = states.load(std::memory_order_relaxed);
      for (u64 orphans = (seen >> GroupSize) & ~seen; orphans != 0; orphans &= orphans - 1) {
        const auto at = static_cast<unsigned>(std::countr_zero(orphans));
        Record* record = read_record(at);
        if (record == nullptr || !record->is_empty()) {
          continue;
        }
        seen = states.load(std::memory_order_relaxed);
        if ((seen & owned_bit(at)) == 0 && try_own(seen, at)) {
          note(event::orphan_tidied);
          host::report_acquire(record);
          any = leave(*record) || any;
        }
      }
      return any;
    }

    void append() {
      auto* added = std::construct_at(static_cast<group*>(allocate_block(sizeof(group))));
      added->first_index = first_index + GroupSize;
      // Publishes the group to read_next.
      if (group* none = nullptr;
          !next.compare_exchange_strong(none, added, std::memory_order_release, std::memory_order_relaxed)) {
        free_block(added, sizeof(group));
      }
    }
  };

  bool tidy() {
    bool any = false;
    for (group* each = &first_; each != nullptr; each = each->read_next()) {
      any = each->tidy() || any;
    }
    return any;
  }

  group first_;
};

}  // namespace bubble::detail
