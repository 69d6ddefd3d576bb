// A table under measurement. Each reports its probes, swaps and stashings through `note`.
#pragma once

#include <bubble/detail/platform/atomics.hpp>
#include <bubble/options.hpp>
#include <functional>
#include <memory>

#include "counts.hpp"
#include "settings.hpp"

namespace papers {

class subject {
 public:
  virtual ~subject() = default;

  /// The key must be absent.
  virtual void insert(u64 key) = 0;
  virtual void erase(u64 /*key*/) { throw std::invalid_argument("this table cannot erase"); }
  [[nodiscard]] virtual bool contains(u64 key) const = 0;
  [[nodiscard]] virtual bool concurrent() const { return false; }
  /// Fills at least `size`, `d_max`, `stash` and `mean_hit_probes`.
  [[nodiscard]] virtual bubble::table_stats stats() const = 0;
};

using subject_maker = std::function<std::unique_ptr<subject>(u64 seed)>;

/// Takes the settings that describe a table of exactly `slots` slots.
subject_maker describe_subject(settings& given, std::size_t slots);

inline void require(bool holds, const char* failure) {
  if (!holds) {
    throw std::logic_error(failure);
  }
}

/// Output `index` of SplitMix64 from the state `stream`. One stream never repeats a value.
constexpr u64 random_word(u64 stream, u64 index) {
  u64 bits = stream + ((index + 1) * 0x9e3779b97f4a7c15);
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31U);
}

constexpr std::size_t random_below(std::size_t bound, u64 stream, u64 index) {
  return static_cast<std::size_t>((bubble::detail::u128{random_word(stream, index)} * bound) >> 64U);
}

}  // namespace papers
