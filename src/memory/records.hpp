#pragma once

// Hazard pointers lie in two kinds of record: a thread's own, for its calls, and those for handles. Each record takes
// one page.

#include <algorithm>
#include <bubble/detail/memory/pool.hpp>
#include <bubble/options.hpp>

#include "memory/registry.hpp"

namespace bubble::detail {

/// A hazard domain provides hazard pointers in groups of this many. Two are for tables, `max_guards` are for calls, and
/// the rest cover what the innermost call needs besides.
inline constexpr unsigned hazard_group = 2 + max_guards + 6;

/// The hazard pointers of one record.
template <unsigned Count>
struct hazard_block {
  static_assert(Count % hazard_group == 0);

  /// Returns the hazard pointers that a search must read. None beyond these has ever been used.
  [[nodiscard]] std::span<const hazard_pointer> ever_used() const {
    return std::span(hazards).first(high_water_mark.load(std::memory_order_relaxed));
  }

  [[nodiscard]] unsigned hazards_in_use() const {
    return static_cast<unsigned>(std::ranges::count_if(ever_used(), &hazard_pointer::in_use));
  }
  [[nodiscard]] bool is_empty() const { return std::ranges::none_of(ever_used(), &hazard_pointer::in_use); }

  /// Returns the index of the first free hazard pointer from `at` on, or `Count` if there is none.
  unsigned find_free(unsigned at) {
    while (at < Count && hazards[at].in_use()) {
      ++at;
    }
    if (at < Count && at >= high_water_mark.load(std::memory_order_relaxed)) {
      // The fence that follows the setting of the hazard pointer publishes this to a search too.
      high_water_mark.store(at + 1, std::memory_order_relaxed);
    }
    return at;
  }

  std::array<hazard_pointer, Count> hazards;
  std::atomic<unsigned> high_water_mark{0};
  /// The words that `hazards` refer to, if the domain does not supply its own.
  alignas(cache_line) std::array<hazard_word, Count> own_words{};
};

struct handle_record : hazard_block<3 * hazard_group> {
  explicit handle_record(unsigned position) : index(position) {}

  /// Returns whether a quarter of the record is free. Such a record is used again, so a handle that is kept for long
  /// costs only its own hazard pointer.
  [[nodiscard]] bool has_room() const { return hazards_in_use() <= hazards.size() * 3 / 4; }

  unsigned index;
};

struct thread_record : thread_state, hazard_block<hazard_group> {
  static constexpr unsigned first_call_hazard = 2;

  explicit thread_record(unsigned position) {
    index = position;
    cache = &own_cache;
    high_water_mark.store(first_call_hazard + 1, std::memory_order_relaxed);
  }

  alignas(cache_line) thread_cache own_cache;
  thread_state* next_of_thread = nullptr;  ///< the same thread's record in another runtime

  handle_record* handles = nullptr;  ///< the record from which the thread's new handles come
  unsigned last_handle_hazard = 0;
  // The thread goes round the handle records in turn: see change_handle_record.
  unsigned next_handle_record = 0;
  unsigned records_with_room = 0;  ///< how many it has found in this round
};

struct hazard_records {
  registry<thread_record> threads;
  registry<handle_record> handles;  ///< these are kept apart, so that the threads' indices stay dense
};

}  // namespace bubble::detail
