// What a worker keeps between turns: one map, and the threads that use it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>

#include "harness/subject.hpp"
#include "harness/team.hpp"

namespace bench {

inline void require(bool right, const char* complaint) {
  if (!right) {
    throw std::runtime_error(complaint);
  }
}

/// Runs part of a batch, and throws unless every result is right.
inline void apply(subject& map, operation what, const batch& keys, std::size_t first = 0,
                  std::size_t last = batch::capacity) {
  require(map.apply(what, keys, first, last) == last - first, "the map gave a wrong result");
}

/// Inserts the positions from the calling thread, with `keys` as scratch space.
void insert_all(subject& map, share positions, batch& keys, std::uint32_t generation = resident);

struct trial {
  factory make;
  map_settings settings;
  std::uint32_t size;
  team& threads;
  std::unique_ptr<subject> map = nullptr;
  bool aged = false;

  [[nodiscard]] share positions() const { return {.first = 0, .last = size}; }
  [[nodiscard]] share part(share whole, unsigned thread) const { return whole.part(thread, threads.size()); }

  [[nodiscard]] std::unique_ptr<subject> make_map(std::size_t capacity) const;

  /// Makes `map`, and throws if there already is one, whose heap the new one would inherit.
  void make_first_map(std::size_t capacity);

  /// The team inserts the positions.
  void fill(share added, std::uint32_t generation = resident) const;

  /// The first call makes and fills `map`, and then erases and replaces every key twice.
  void age();

  /// Throws unless a scan sees each position once. Returns the sum of the entries' increments.
  std::uint64_t check_entries() const;
};

}  // namespace bench
