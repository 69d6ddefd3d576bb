#pragma once

// What a program tells a container when it constructs one, what it can ask about the table, and the library's own
// exceptions.

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>

namespace bubble {

/// How an insert chooses which key to evict. The default suits every ordinary use; the others are those that the
/// papers compare it with. Every policy is concurrent and moves keys by the same swap.
enum class insertion {
  bubble_up,        ///< `d_max` rises in phases, and victims come from the top `d_core` choices
  basic_bubble_up,  ///< `d` is fixed, and victims come from the top two choices
  random_walk,      ///< `d` is fixed, and a key goes to any choice but the one that it has just left
  breadth_first,    ///< `d` is fixed, and an insert searches for the shortest path of evictions
};

// The empty initialisers let designated initialisation skip fields without a warning.
// NOLINTBEGIN(readability-redundant-member-init)

/// A container's settings. A value out of range makes the constructor throw std::invalid_argument.
///
///     bubble::concurrent_map<int, int> map(bubble::options{.capacity = 1000, .growable = false});
struct options {
  std::size_t capacity = 0;                 ///< how many entries to reserve room for
  std::optional<double> max_load_factor{};  ///< the fraction of slots in use when a table is full; at most 0.999
  bool growable = true;                     ///< if false, an insert that does not fit throws table_full
  std::optional<std::uint64_t> seed{};      ///< decides where keys go; by default each map draws its own
  insertion policy = insertion::bubble_up;  ///< how an insert chooses which key to evict

  // The rest are for experiments, and docs/design.md explains their terms.

  std::optional<unsigned> d{};         ///< how many choices a key has; for bubble_up, the highest `d_max`
  std::optional<unsigned> d_core{};    ///< for bubble_up, how many of the top choices are the core
  std::optional<double> alpha{};       ///< for bubble_up, ends each phase at load 1 - e^(alpha - d_max)
  unsigned advance_step = 1;           ///< for bubble_up, how many choices each phase adds
  bool look_ahead = true;              ///< for bubble_up, prefers a free slot, and then a victim that has one
  bool sinking = true;                 ///< for bubble_up, lets a long walk evict keys outside the core
  std::optional<unsigned> max_walk{};  ///< how many swaps a walk makes before it leaves its key stashed
  std::optional<unsigned> hands{};     ///< how many keys can be between slots at once; a power of two
};
// NOLINTEND(readability-redundant-member-init)

/// What a container's `stats()` returns. It is exact while no other thread writes. During a migration, `slots`,
/// `d_max`, `capacity` and `hands` describe the newest table.
struct table_stats {
  std::size_t size = 0;        ///< entries
  std::size_t slots = 0;       ///< slots in the table, used or not
  unsigned d_max = 0;          ///< buckets that a lookup may have to read
  std::size_t stash = 0;       ///< keys that rest in a hand, for want of a slot
  std::size_t bytes = 0;       ///< tables, counters and one node an entry, but not what keys and values own
  double mean_hit_probes = 0;  ///< buckets from `d_max` down to a key's own, averaged over the keys
  std::size_t capacity = 0;    ///< entries that fit without growth
  std::size_t hands = 0;       ///< keys that can be between slots at once
  std::size_t tables = 0;      ///< tables in use, which is more than one during a migration
  std::size_t migrations = 0;  ///< migrations completed so far
  std::size_t retired = 0;     ///< nodes and tables that await reclamation in this map
};

/// Thrown by an insert that does not fit in a map that may not grow.
class BUBBLE_API table_full : public std::length_error {
 public:
  using std::length_error::length_error;
};

/// How many calls one thread can have under way at once, as when callbacks call into maps. A `for_each`, `erase_if` or
/// `clear` counts as up to three.
inline constexpr std::size_t max_guards = 64;

/// Thrown by a call that would take its thread beyond `max_guards`.
class BUBBLE_API too_many_guards : public std::length_error {
 public:
  using std::length_error::length_error;
};

}  // namespace bubble
