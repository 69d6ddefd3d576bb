#pragma once

// What users tell a table, and what it tells them.

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>

namespace bubble {

/// How a key finds room. Every policy is concurrent and moves keys by the same swap.
enum class insertion {
  bubble_up,        ///< d_max rises in phases; a random walk among the top d_core choices
  basic_bubble_up,  ///< fixed d; the top two choices are the core
  random_walk,      ///< fixed d; a uniformly random choice other than the one just left
  breadth_first,    ///< fixed d; the shortest eviction path
};

// The empty initialisers let designated initialisation skip fields without a warning.
// NOLINTBEGIN(readability-redundant-member-init)
struct options {
  std::size_t capacity = 0;                 ///< entries that fit without growth
  std::optional<double> max_load_factor{};  ///< up to 0.999; if given, capacity is sized to it
  bool growable = true;                     ///< false: an insert that cannot fit throws table_full
  std::optional<std::uint64_t> seed{};      ///< default: random for each map
  insertion policy = insertion::bubble_up;

  std::optional<unsigned> d{};         ///< choices a key has; for bubble_up, the highest d_max
  std::optional<unsigned> d_core{};    ///< bubble_up: choices in the core
  std::optional<double> alpha{};       ///< bubble_up: end each phase at load 1 - e^(alpha - d_max)
  unsigned advance_step = 1;           ///< bubble_up: what an advance adds to d_max
  bool look_ahead = true;              ///< bubble_up: seek a free slot, and a victim that has one
  bool sinking = true;                 ///< bubble_up: let long walks evict below the core
  std::optional<unsigned> max_walk{};  ///< swaps before a key is left in the stash
  std::optional<unsigned> hands{};     ///< keys that can be in transit or stashed; a power of two
};
// NOLINTEND(readability-redundant-member-init)

/// Exact while no other thread writes. During a migration, `slots`, `d_max`, `capacity` and `hands`
/// describe the newest table.
struct table_stats {
  std::size_t size = 0;
  std::size_t slots = 0;
  unsigned d_max = 0;
  std::size_t stash = 0;       ///< keys that rest in a hand
  std::size_t bytes = 0;       ///< tables, counters and one node an entry; not what keys and values own
  double mean_hit_probes = 0;  ///< buckets from d_max down to a key's own, averaged over keys
  std::size_t capacity = 0;
  std::size_t hands = 0;
  std::size_t tables = 0;      ///< more than 1 during a migration
  std::size_t migrations = 0;  ///< completed so far
  std::size_t retired = 0;     ///< nodes and tables that await reclamation in the map, not with the process
};

/// Thrown by an insert that does not fit in a map that may not grow.
class BUBBLE_API table_full : public std::length_error {
 public:
  using std::length_error::length_error;
};

}  // namespace bubble
