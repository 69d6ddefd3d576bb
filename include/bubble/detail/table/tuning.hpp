#pragma once

#include <bubble/detail/hashing/bucket_layout.hpp>
#include <bubble/options.hpp>

namespace bubble::detail {

/// A map's `options`, checked and with every default filled in, and the sizes and loads that follow from them.
struct BUBBLE_API tuning {
  /// Throws std::invalid_argument, which names the field at fault and its range.
  tuning(const options& given, layout_limits layout);

  /// How many slots to reserve for so many entries. Throws std::length_error beyond `max_entries`.
  [[nodiscard]] std::size_t slots_for(std::size_t entries) const;
  /// Whether a table of this size is kept at a low load, since evictions would cost it more than its bytes do.
  [[nodiscard]] bool is_small(std::size_t slots) const;
  [[nodiscard]] std::size_t capacity_of(std::size_t slots) const;
  /// The slots of the table that a full one grows into.
  [[nodiscard]] std::size_t slots_after(std::size_t slots) const;
  /// The capacity of a table that growth has made.
  [[nodiscard]] std::size_t grown_capacity_of(std::size_t slots) const;
  [[nodiscard]] std::size_t max_slots() const;
  [[nodiscard]] std::size_t max_entries() const;
  [[nodiscard]] std::size_t hands_for(std::size_t slots) const;
  /// The size at which the phase with this d_max ends. The last phase ends at SIZE_MAX.
  [[nodiscard]] std::size_t phase_end(unsigned d_max, std::size_t slots) const;
  /// The papers' layout and policies have no homes, which would change their results.
  [[nodiscard]] bool has_homes() const { return look_ahead && limits.ways > 1; }
  [[nodiscard]] unsigned walk_limit(std::size_t slots) const;
  /// Whether a walk that reaches its limit shows that the phase or the table is used up. It does not if the user has
  /// set the schedule or the limit.
  [[nodiscard]] bool trusts_walks() const { return !alpha && !max_walk; }

  layout_limits limits;
  insertion policy;
  unsigned first_d = 0;  ///< d_max in a new table
  unsigned last_d = 0;   ///< d_max in the last phase
  unsigned d_core = 0;
  unsigned advance_step;
  bool look_ahead;
  bool sinking;
  bool growable;
  bool seed_given;
  bool chooses_loads;   ///< the map may grow, and the user has left its loads to it
  double reserve_load;  ///< the load of a table that holds just what was reserved
  double grow_load;     ///< the load at which a table is full
  std::optional<double> alpha;
  std::optional<unsigned> max_walk;
  std::optional<unsigned> hands;
};

/// Throws std::invalid_argument. The headers throw nothing themselves, so that they compile without exceptions.
[[noreturn]] BUBBLE_API void reject(const char* message);
/// Throws std::out_of_range.
[[noreturn]] BUBBLE_API void reject_out_of_range(const char* message);

/// Spreads the bits of the given seed, or of a random one.
BUBBLE_API u64 make_seed(std::optional<std::uint64_t> given);

}  // namespace bubble::detail
