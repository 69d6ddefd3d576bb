#pragma once

// A registry keeps records of hazard pointers, and passes them from thread to thread.
//
// A record is idle, owned by a thread, or an orphan. An orphan's thread has left it, but a handle or a suspended call
// may still use one of its hazard pointers. `for_each` visits owned records and orphans, and makes empty orphans idle.
// So its time follows the number of records in use.

#include <array>
#include <bit>
#include <bubble/detail/platform/atomics.hpp>
#include <concepts>
#include <memory>

#include "platform/sanitizers.hpp"

namespace bubble::detail {

template <class Record>
concept registry_record = requires(Record record) {
  { record.is_empty() } -> std::same_as<bool>;
  { record.index } -> std::convertible_to<unsigned>;
};

/// Makes a registry's records, and the memory for its groups of them. Each may throw std::bad_alloc.
template <class Source, class Record>
concept record_source = requires(Source source, void* block, std::size_t bytes, unsigned index) {
  { source.template make<Record>(index) } -> std::same_as<Record*>;
  { source.allocate(bytes) } -> std::same_as<void*>;
  source.free(block, bytes);
};

/// A list of groups of records. It never frees a record or a group, so any thread may always read them.
template <registry_record Record, unsigned GroupSize = 32>
class registry {
 public:
  /// Takes the first record, from the index `from` on, that has no owner and `suits` the caller. An empty record must
  /// suit. It makes a new record if it comes to the end. Throws std::bad_alloc.
  template <std::predicate<const Record&> Suits>
  Record& take(unsigned from, Suits suits, record_source<Record> auto source) {
    for (group* each = &first_;; each = each->read_or_append_next(source)) {
      for (; from < each->first_index + GroupSize; ++from) {
        if (Record* const record = each->try_take(from % GroupSize, suits, source)) {
          return *record;
        }
      }
    }
  }

  /// Gives up a record, which becomes an orphan if any of its hazard pointers is still in use.
  void leave(Record& record) noexcept { group_of(record.index)->leave(record); }

  /// Returns whether a record with this index has been made.
  [[nodiscard]] bool has(unsigned index) {
    const group* const found = group_of(index);
    return found != nullptr && found->read_record(index % GroupSize) != nullptr;
  }

  /// Calls `f` for each record that was owned, or had a hazard pointer in use, at the last fence that the caller knows
  /// of.
  template <std::invocable<Record&> F>
  void for_each(F f) {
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

  // A thread fences after it sets a hazard pointer, and a search pairs with that fence. So the search also sees all
  // that the thread did to its group before.
  struct group {
    /// The low bits say which records are owned. The bits above them say which are not idle.
    process_atomic<u64> states{0};
    process_atomic<group*> next{nullptr};
    unsigned first_index = 0;
    std::array<process_atomic<Record*>, GroupSize> records{};

    static constexpr u64 owned_bit(unsigned at) { return u64{1} << at; }
    static constexpr u64 both_bits(unsigned at) { return owned_bit(at) | owned_bit(at + GroupSize); }

    u64 read_states() const {
      // This pairs with `leave`, so the last uses of an idle record's hazard pointers are visible to the caller.
      return states.load(std::memory_order_acquire);
    }

    group* read_next() const {
      // This acquires the group from read_or_append_next.
      return next.load(std::memory_order_acquire);
    }

    Record* read_record(unsigned at) const {
      // This acquires the new record from try_take.
      return records[at].load(std::memory_order_acquire);
    }

    /// Makes the caller the record's owner. Returns false if it has one already.
    bool try_own(unsigned at) {
      u64 seen = states.load(std::memory_order_relaxed);
      // This acquires the record from `leave`.
      while ((seen & owned_bit(at)) == 0 &&
             !states.compare_exchange_weak(seen, seen | both_bits(at), std::memory_order_acquire,
                                           std::memory_order_relaxed)) {
      }
      return (seen & owned_bit(at)) == 0;
    }

    Record* try_take(unsigned at, auto suits, auto source) {
      if (!try_own(at)) {
        return nullptr;
      }
      Record* record = records[at].load(std::memory_order_relaxed);
      if (record == nullptr) {
        try {
          record = source.template make<Record>(first_index + at);
        } catch (...) {
          states.fetch_sub(both_bits(at), std::memory_order_relaxed);
          throw;
        }
        // This publishes the record to read_record.
        records[at].store(record, std::memory_order_release);
      }
      host::report_acquire(record);
      return suits(*record) ? record : (leave(*record), nullptr);
    }

    void leave(Record& record) {
      const unsigned at = record.index % GroupSize;
      const bool empty = record.is_empty();
      host::report_release(&record);
      // This publishes the record, and its thread's counts in the stripes, to try_own and read_states.
      states.fetch_sub(empty ? both_bits(at) : owned_bit(at), std::memory_order_release);
    }

    /// Makes empty orphans idle. It owns each while `leave` checks it again, since another thread could otherwise take
    /// the record, set a hazard pointer and leave it between the check and the change.
    void tidy() {
      const u64 seen = states.load(std::memory_order_relaxed);
      for (u64 orphans = (seen >> GroupSize) & ~seen; orphans != 0; orphans &= orphans - 1) {
        const auto at = static_cast<unsigned>(std::countr_zero(orphans));
        if (Record* const record = read_record(at); record != nullptr && record->is_empty() && try_own(at)) {
          note(event::orphan_tidied);
          host::report_acquire(record);
          leave(*record);
        }
      }
    }

    group* read_or_append_next(auto source) {
      group* present = read_next();
      if (present == nullptr) {
        auto* added = std::construct_at(static_cast<group*>(source.allocate(sizeof(group))));
        added->first_index = first_index + GroupSize;
        // This publishes the group to read_next. If it fails, it acquires the group that another thread appended.
        if (next.compare_exchange_strong(present, added, std::memory_order_acq_rel, std::memory_order_acquire)) {
          return added;
        }
        source.free(added, sizeof(group));
      }
      return present;
    }
  };

  /// Returns null if the list does not yet reach that index.
  group* group_of(unsigned index) {
    group* found = &first_;
    for (unsigned hops = index / GroupSize; hops != 0 && found != nullptr; --hops) {
      found = found->read_next();
    }
    return found;
  }

  group first_;
};

}  // namespace bubble::detail
