// A map as the harness sees it: one virtual call runs a whole batch of keys.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "harness/keys.hpp"

namespace bench {

enum class operation {
  find,
  find_many,
  update,  ///< adds `increment` to a counter, or stores a new value that holds one
  insert,
  erase,
  mixed,  ///< groups of `mixed_group` keys: lookups, then one erase and one insert
  churn,  ///< pairs of keys: erase, insert
  count_increments,
};

inline constexpr std::size_t mixed_group = 20;
static_assert(batch::capacity % mixed_group == 0);

struct map_settings {
  shape entries = shape::integer;
  std::size_t capacity = 0;    ///< 0 starts empty and grows
  std::optional<double> load;  ///< bubble's `max_load_factor`
  bool huge_pages = false;     ///< for TBB's allocator; malloc is told through the environment
};

/// What a scan saw.
struct tally {
  std::uint64_t entries = 0;
  std::uint64_t positions = 0;  ///< their sum

  BENCH_INLINE void add(std::uint64_t word) {
    ++entries;
    positions += word % increment;
  }
};

class subject {
 public:
  subject() = default;
  subject(const subject&) = delete;
  subject& operator=(const subject&) = delete;
  virtual ~subject() = default;

  /// Returns how many of the keys from `first` to `last` gave the right result, or for
  /// `count_increments` the sum of their counts.
  virtual std::uint64_t apply(operation what, const batch& keys, std::size_t first, std::size_t last) = 0;

  /// Reads every value. No other thread may be using the map.
  virtual tally scan() = 0;

  /// Whether several threads may write at once.
  [[nodiscard]] virtual bool synchronised() const = 0;
};

using factory = std::unique_ptr<subject> (*)(const map_settings&);

/// Each file in maps/ enrols its map at start-up, so a missing peer is simply not linked.
bool enrol(const char* name, factory make) noexcept;

}  // namespace bench
