#pragma once

// A region is one mapping, from which threads take runs of pages. Each page is in one of three states:
//
//   taken   in use by a slab, a large block, or a thread that is discarding it
//   idle    free, and still resident, so that using it again costs neither a system call nor a page fault
//   clean   free, and not resident
//
// A `region` object outlives its mapping, so any thread may always read it. While it has no mapping, every page is
// taken.

#include <algorithm>
#include <array>
#include <bit>
#include <bubble/detail/memory/size_classes.hpp>
#include <bubble/detail/platform/atomics.hpp>
#include <optional>

#include "platform/sanitizers.hpp"

namespace bubble::detail {

/// The sizes of a page heap. Relacy runs it with tiny ones.
struct page_geometry {
  std::size_t page_bytes;
  unsigned word_pages;    ///< how many pages one word of states covers, which is at most 32
  unsigned extent_pages;  ///< how many pages one huge page covers
  unsigned region_pages;
  unsigned idle_pages;  ///< how many may stay idle, in addition to an eighth of those taken
};

/// Counts the taken and the idle pages. The counts are only hints, since they change a moment apart from the pages'
/// states.
class page_counts {
 public:
  explicit page_counts(u64 taken = 0) : both_(taken) {}

  void add(std::int64_t taken, std::int64_t idle) {
    both_.fetch_add(static_cast<u64>(taken) + (static_cast<u64>(idle) << 32U), std::memory_order_relaxed);
  }
  [[nodiscard]] unsigned taken() const { return static_cast<unsigned>(both_.load(std::memory_order_relaxed)); }
  [[nodiscard]] unsigned idle() const { return static_cast<unsigned>(both_.load(std::memory_order_relaxed) >> 32U); }

 private:
  process_atomic<u64> both_;
};

struct page_run {
  unsigned first;
  unsigned count;

  [[nodiscard]] unsigned end() const { return first + count; }
};

enum class page_state { idle, clean };
enum class page_filter { idle, not_idle, free, taken };

template <page_geometry G>
class region {
 public:
  static constexpr page_run whole{0, G.region_pages};

  explicit region(page_counts& heap_counts) : heap_counts_(heap_counts) {
    for (process_atomic<u64>& each : words_) {
      each.store(mask_of({0, G.word_pages}, 0), std::memory_order_relaxed);
    }
  }

  /// Returns the first page of the run that passes the filter, or else the run's end.
  [[nodiscard]] unsigned find(page_run within, page_filter filter) const {
    for (unsigned word = within.first / G.word_pages; word * G.word_pages < within.end(); ++word) {
      if (const u64 passed = filtered(word, filter) & mask_of(within, word)) {
        return (word * G.word_pages) + static_cast<unsigned>(std::countr_zero(passed));
      }
    }
    return within.end();
  }

  [[nodiscard]] unsigned count(page_run within, page_filter filter) const {
    unsigned total = 0;
    for (unsigned word = within.first / G.word_pages; word * G.word_pages < within.end(); ++word) {
      total += static_cast<unsigned>(std::popcount(filtered(word, filter) & mask_of(within, word)));
    }
    return total;
  }

  /// Takes the first aligned run of pages that pass the filter, which must be `idle` or `free`.
  std::optional<page_run> take_first(unsigned pages, unsigned alignment, page_filter filter) {
    const bool idle = filter == page_filter::idle;
    if ((idle ? counts.idle() : G.region_pages - counts.taken()) < pages) {
      return std::nullopt;
    }
    for (unsigned from = 0;;) {
      const unsigned candidate = find({from, G.region_pages - from}, filter);
      const page_run run{static_cast<unsigned>(round_up(candidate, alignment)), pages};
      if (run.end() > G.region_pages) {
        return std::nullopt;
      }
      const unsigned obstacle = find(run, idle ? page_filter::not_idle : page_filter::taken);
      if (obstacle == run.end() && try_take(run)) {
        return run;
      }
      from = (obstacle == run.end() ? run.first : obstacle) + 1;
    }
  }

  /// Takes a run of pages, one word of states at a time. If another thread has one of the pages, it releases those that
  /// it has taken so far, and returns false.
  bool try_take(page_run run) {
    for (unsigned word = run.first / G.word_pages; word * G.word_pages < run.end(); ++word) {
      const u64 mask = mask_of(run, word);
      u64 seen = words_[word].load(std::memory_order_relaxed);
      // This acquires the pages, and `base`, from release().
      while ((seen & mask) == 0 &&
             !words_[word].compare_exchange_weak(seen, (seen | mask) & ~(mask << idle_shift), std::memory_order_acquire,
                                                 std::memory_order_relaxed)) {
      }
      if ((seen & mask) != 0) {
        note(event::pages_lost);
        release({run.first, std::max(run.first, word * G.word_pages) - run.first}, page_state::idle);
        return false;
      }
      add_to_counts(std::popcount(mask), -std::popcount(seen & (mask << idle_shift)));
    }
    host::report_acquire(this);
    return true;
  }

  void release(page_run run, page_state state) {
    const bool idle = state == page_state::idle;
    // The counts change first, so that the next thread to take these pages cannot bring one below zero.
    add_to_counts(-std::int64_t{run.count}, idle ? run.count : 0);
    host::report_release(this);
    for (unsigned word = run.first / G.word_pages; word * G.word_pages < run.end(); ++word) {
      const u64 mask = mask_of(run, word);
      // This publishes our use of the pages to try_take.
      words_[word].fetch_add((idle ? mask << idle_shift : 0) - mask, std::memory_order_release);
    }
  }

  /// The caller must have taken the page, so that `base` cannot change.
  [[nodiscard]] char* address_of(unsigned page) const {
    return base.load(std::memory_order_relaxed) + (page * G.page_bytes);
  }

  /// Returns the index of the page at an address. That is at least `G.region_pages` if the address is not in the
  /// region.
  [[nodiscard]] std::size_t page_at(const void* address) const {
    const auto first = reinterpret_cast<std::uintptr_t>(base.load(std::memory_order_relaxed));
    return first == 0 ? G.region_pages : (reinterpret_cast<std::uintptr_t>(address) - first) / G.page_bytes;
  }

  [[nodiscard]] bool counts_in(const page_counts& heap_counts) const { return &heap_counts == &heap_counts_; }

  region* next = nullptr;
  process_atomic<char*> base{nullptr};  ///< this changes only while every page is taken
  alignas(cache_line) page_counts counts{G.region_pages};

 private:
  /// A word has a bit for each page that is taken, and above those a bit for each that is idle.
  static constexpr unsigned idle_shift = 32;

  /// Returns a mask of the run's pages within one word of states.
  static u64 mask_of(page_run run, unsigned word) {
    const auto below = [start = word * G.word_pages](unsigned page) {
      return (u64{1} << (std::clamp(page, start, start + G.word_pages) - start)) - 1;
    };
    return below(run.end()) - below(run.first);
  }

  [[nodiscard]] u64 filtered(unsigned word, page_filter filter) const {
    const u64 states = words_[word].load(std::memory_order_relaxed);
    const u64 bits = filter == page_filter::idle || filter == page_filter::not_idle ? states >> idle_shift : states;
    return filter == page_filter::idle || filter == page_filter::taken ? bits : ~bits;
  }

  void add_to_counts(std::int64_t taken, std::int64_t idle) {
    counts.add(taken, idle);
    heap_counts_.add(taken, idle);
  }

  page_counts& heap_counts_;
  std::array<process_atomic<u64>, G.region_pages / G.word_pages> words_;
};

}  // namespace bubble::detail
