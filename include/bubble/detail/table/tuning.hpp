#pragma once

#include <bubble/detail/hashing/bucket_layout.hpp>
#include <bubble/options.hpp>

namespace bubble::detail {

/// `options`, checked and with every default filled in.
struct BUBBLE_API tuning {
  /// Throws std::invalid_argument, naming the field and its range.
  tuning(const options& given, layout_limits layout);

  /// Slots to reserve for so many entries. Throws std::length_error beyond `max_entries`.
  [[nodiscard]] std::size_t slots_for(std::size_t entries) const;
  /// Whether a table of this size is kept roomy.
  [[nodiscard]] bool is_small(std::size_t slots) const;
  [[nodiscard]] std::size_t capacity_of(std::size_t slots) const;
  /// The size of the table that a full one grows into, and the capacity of a table made so.
  [[nodiscard]] std::size_t slots_after(std::size_t slots) const;
  [[nodiscard]] std::size_t grown_capacity_of(std::size_t slots) const;
  [[nodiscard]] std::size_t max_slots() const;
  [[nodiscard]] std::size_t max_entries() const;
  [[nodiscard]] std::size_t hands_for(std::size_t slots) const;
  /// The size at which the phase with this d_max ends; SIZE_MAX for the last phase.
  [[nodiscard]] std::size_t phase_end(unsigned d_max, std::size_t slots) const;
  /// The size from which lookups read two buckets at once; 0 without homes.
  [[nodiscard]] std::size_t room_end(std::size_t slots) const;
  /// Homes would change the results of the papers' layout and policies.
  [[nodiscard]] bool has_homes() const { return look_ahead && limits.ways > 1; }
  [[nodiscard]] unsigned walk_limit(std::size_t slots) const;
  /// Whether a walk that runs out may end a phase or a table: not if the user set the schedule or the limit.
  [[nodiscard]] bool trusts_walks() const { return !alpha && !max_walk; }

  layout_limits limits;
  insertion policy;
  unsigned first_d = 0;
  unsigned last_d = 0;
  unsigned d_core = 0;
  unsigned advance_step;
  bool look_ahead;
  bool sinking;
  bool growable;
  bool seed_given;
  bool chooses_loads;         ///< the user has left the load to the map, and it may grow
  bool keeps_places = false;  ///< only inserts move keys, and they finish any migration: see locations.hpp
  double reserve_load;
  double grow_load;
  std::optional<double> alpha;
  std::optional<unsigned> max_walk;
  std::optional<unsigned> hands;
};

/// Throws std::invalid_argument. The headers do not, so that they compile without exceptions.
[[noreturn]] BUBBLE_API void reject(const char* message);

/// The given seed, or a random one, with its bits spread.
BUBBLE_API u64 make_seed(std::optional<std::uint64_t> given);

}  // namespace bubble::detail
