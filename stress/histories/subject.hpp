#pragma once

// Every kind of map and set behind one interface, so that the checks are compiled once.

#include <array>
#include <bubble/options.hpp>
#include <functional>
#include <memory>
#include <span>

#include "checker.hpp"
#include "heap.hpp"

namespace stress {

// clang-format off
enum class call : unsigned char {
  find, contains, visit, get, find_many, update, compare_exchange,  // leave the key present or absent
  insert, try_emplace, emplace, get_or_emplace, insert_or_assign,   // may insert it
  exchange, compute, upsert, fetch_add,
  erase, erase_key_if, extract,                                     // may erase it
  for_each, iterate, erase_if, clear, reserve, shrink_to_fit,       // the whole map
  reclaim,
};
inline constexpr std::array call_names{
  "find", "contains", "visit", "get", "find_many", "update", "compare_exchange",
  "insert", "try_emplace", "emplace", "get_or_emplace", "insert_or_assign",
  "exchange", "compute", "upsert", "fetch_add",
  "erase", "erase_if(key)", "extract",
  "for_each", "iterate", "erase_if", "clear", "reserve", "shrink_to_fit", "reclaim"};
// clang-format on

inline call any_call(dice& random, call first, call last) {
  const auto from = static_cast<u32>(first);
  return static_cast<call>(from + random.below(static_cast<u32>(last) - from + 1));
}

/// What a set's keys count as holding.
inline constexpr u64 member = 1;

/// The keys that share a hash in a `colliding` map.
inline constexpr u32 collision_width = 4;

/// The predicate of erase_if(key, pred).
constexpr bool is_odd(u64 value) { return (value & 1U) != 0; }

/// Whether a compute that is given this value to store erases instead.
constexpr bool computes_nothing(u64 value) { return value % 8 == 0; }

struct request {
  call what;
  u64 key;
  u64 value;     ///< to store or add
  u64 expected;  ///< for compare_exchange
};

struct reply {
  bool result = false;
  u64 seen = absent;  ///< the value returned, or the last that a callback was given
};

enum class storage { in_slots, nodes, colliding };

struct blueprint {
  bool set = false;
  storage kept = storage::in_slots;
  bool single_slot = false;
  bool plain_values = false;  ///< in nodes too the values are plain numbers, which change in place
  bool pooled = false;        ///< std::allocator, so nodes come from the pool and not from the check's heap
  bool text_keys = false;     ///< if pooled: string_key, even without collisions
  bool locking = false;       ///< concurrent_hash_map, whose accessors make each call
  bool unordered = false;     ///< concurrent_unordered_map, from which nothing is erased beside other calls
  bubble::options options;

  /// Whether live_values() counts this map's values.
  [[nodiscard]] bool counts_values() const { return !set && kept != storage::in_slots && !plain_values; }

  /// The concurrent_unordered_map that is most like this map. It always has nodes and the default layout, and may grow.
  [[nodiscard]] blueprint as_unordered() const {
    blueprint plan{.kept = kept == storage::colliding ? kept : storage::nodes,
                   .pooled = pooled,
                   .unordered = true,
                   .options = options};
    plan.options.growable = true;
    plan.options.d.reset();  // it may have been for the other layout
    return plan;
  }
};

class subject {
 public:
  /// Takes a key, or find_many's index, and a value.
  using visitor = std::function<bool(u64, u64)>;

  virtual ~subject() = default;

  /// A single-key call.
  virtual reply apply(const request& asked) = 0;
  virtual std::size_t find_many(std::span<const u64> keys, const visitor& f) = 0;
  virtual void for_each(const visitor& f) = 0;
  /// By iterators, over a range that is split so many times.
  virtual void iterate(const visitor& f, unsigned splits) = 0;
  virtual std::size_t erase_if(const visitor& pred) = 0;
  virtual void clear() = 0;
  virtual void reserve(std::size_t entries) = 0;
  virtual void shrink_to_fit() = 0;
  virtual void reclaim() = 0;
  virtual std::size_t size() = 0;
  virtual bubble::table_stats stats() = 0;
};

std::unique_ptr<subject> make_subject(const blueprint& plan, heap& memory);

/// The values of node maps that have been constructed and not destroyed, in the whole process.
long live_values();

}  // namespace stress
