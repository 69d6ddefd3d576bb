#pragma once

// The buckets that TBB's interface speaks of. They are not the table's, and take no memory: bucket `i` is simply the
// i-th of so many equal parts of the iteration order. Their number follows TBB's rules, since programs can see it.

#include <algorithm>
#include <atomic>
#include <bit>
#include <bubble/detail/table/tuning.hpp>

namespace bubble::detail {

class nominal_buckets {
 public:
  static constexpr std::size_t default_count = 8;
  static constexpr std::size_t max_count = std::size_t{1} << 40U;

  nominal_buckets() = default;
  nominal_buckets(const nominal_buckets& other) noexcept : least_(other.least()), max_load_(other.max_load_) {}
  nominal_buckets& operator=(const nominal_buckets&) = delete;
  ~nominal_buckets() = default;

  void swap(nominal_buckets& other) noexcept {
    least_.store(other.least_.exchange(least(), std::memory_order_relaxed), std::memory_order_relaxed);
    std::swap(max_load_, other.max_load_);
  }

  /// The count doubles until it is enough for the entries.
  [[nodiscard]] std::size_t count_for(std::size_t entries) const {
    std::size_t count = least();
    while (static_cast<double>(count) * static_cast<double>(max_load_) < static_cast<double>(entries) &&
           count < max_count) {
      count *= 2;
    }
    return count;
  }

  void raise_count_to(std::size_t wanted) {
    const std::size_t count = std::bit_ceil(std::min(wanted, max_count));
    for (std::size_t now = least();
         now < count && !least_.compare_exchange_weak(now, count, std::memory_order_relaxed);) {
    }
  }

  [[nodiscard]] float max_load() const { return max_load_; }

  void set_max_load(float load) {
    if (!(load >= 0)) {
      reject_out_of_range("bubble: max_load_factor must be a number that is not negative");
    }
    max_load_ = load;
  }

  /// How many entries each bucket has, except that the last ones may have fewer.
  [[nodiscard]] std::size_t length_for(std::size_t entries) const {
    const std::size_t count = count_for(entries);
    return std::max<std::size_t>((entries + count - 1) / count, 1);
  }

 private:
  [[nodiscard]] std::size_t least() const { return least_.load(std::memory_order_relaxed); }

  std::atomic<std::size_t> least_{1};
  float max_load_ = 4;
};

}  // namespace bubble::detail
