// A map as the harness sees it: one virtual call runs a whole batch of keys.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "harness/keys.hpp"

namespace bench {

enum class operation {
  find,
  find_many,  ///< single lookups, in a map that has no such call
  serial,     ///< lookups that each wait for the result of the last
  update,     ///< adds `increment` to a counter, or stores a new value that holds one
  batch,      ///< updates, through the call that fetches ahead if the map has one
  insert,
  erase,
  mixed,  ///< groups of `mixed_group` keys: lookups, then one erase and one insert
  churn,  ///< pairs of keys: erase, insert
  blend,  ///< lookups, and updates where `batch::writes` says
  count,  ///< lookups that may miss, and where `batch::writes` says, increments of keys that may be absent
};

inline constexpr std::size_t mixed_group = 20;
static_assert(batch::capacity % mixed_group == 0);

struct map_settings {
  shape entries = shape::integer;
  std::size_t capacity = 0;  ///< 0 starts empty and grows
  bool growable = true;      ///< only bubble's concurrent_map can be fixed
  bool huge_pages = false;   ///< for TBB's allocator; malloc is told through the environment
};

/// What a scan saw.
struct tally {
  std::uint64_t entries = 0;
  std::uint64_t positions = 0;  ///< their sum
  std::uint64_t increments = 0;

  BENCH_INLINE void add(std::uint64_t word) {
    ++entries;
    positions += word % increment;
    increments += word / increment;
  }
};

class subject {
 public:
  subject() = default;
  subject(const subject&) = delete;
  subject& operator=(const subject&) = delete;
  virtual ~subject() = default;

  /// Whether its threads can only look up and insert. Such a map is filled, and not aged.
  [[nodiscard]] virtual bool only_grows() const { return false; }

  /// Returns how many of the keys from `first` to `last` gave the right result.
  virtual std::uint64_t apply(operation what, const batch& keys, std::size_t first, std::size_t last) = 0;

  /// Reads every value. No other thread may be using the map.
  virtual tally scan() = 0;
};

using factory = std::unique_ptr<subject> (*)(const map_settings&);

/// Each file in maps/ enrols its map at start-up, so a missing peer is simply not linked.
bool enrol(const char* name, factory make) noexcept;

}  // namespace bench
