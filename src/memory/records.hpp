#pragma once

// The two kinds of record that hold hazard cells: a thread's own, for its calls, and those for handles. Each fills a
// page.

#include <algorithm>
#include <bubble/detail/memory/pool.hpp>
#include <bubble/options.hpp>

#include "memory/registry.hpp"

namespace bubble::detail {

/// A hazard domain provides cells in groups of so many. That is two for tables, `max_guards` for calls, and a surplus
/// that covers the innermost call.
inline constexpr unsigned hazard_group = 2 + max_guards + 6;

template <unsigned Count>
struct hazard_block {
  static_assert(Count % hazard_group == 0);

  /// No cell beyond these has ever been used.
  [[nodiscard]] std::span<const hazard_pointer> ever_used() const {
    return std::span(hazards).first(high_water_mark.load(std::memory_order_relaxed));
  }

  [[nodiscard]] unsigned hazards_in_use() const {
    return static_cast<unsigned>(std::ranges::count_if(ever_used(), &hazard_pointer::in_use));
  }
  [[nodiscard]] bool is_empty() const { return std::ranges::none_of(ever_used(), &hazard_pointer::in_use); }

  /// The index of the first free cell from `at` on, or `Count`.
  unsigned find_free(unsigned at) {
    while (at < Count && hazards[at].in_use()) {
      ++at;
    }
    if (at < Count && at >= high_water_mark.load(std::memory_order_relaxed)) {
      high_water_mark.store(at + 1, std::memory_order_relaxed);  // the fence after the hazard store covers this too
    }
    return at;
  }

  std::array<hazard_pointer, Count> hazards;
  std::atomic<unsigned> high_water_mark{0};
  alignas(cache_line) std::array<hazard_word, Count> own_words{};  ///< for a domain that has none of its own
};

struct handle_record : hazard_block<3 * hazard_group> {
  explicit handle_record(unsigned position) : index(position) {}

  /// A record that keeps a few handles for a long time is used again, so a kept handle costs only its own cell.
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
  thread_state* next_of_thread = nullptr;  ///< in another runtime

  handle_record* handles = nullptr;
  unsigned last_handle_hazard = 0;
  // The thread goes round the handle records in turn.
  unsigned next_handle_record = 0;
  unsigned records_with_room = 0;  ///< that it has found in this round
};

struct hazard_records {
  registry<thread_record> threads;
  registry<handle_record> handles;  ///< apart, to keep the threads' indices dense
};

}  // namespace bubble::detail
