#pragma once

// A scenario: a tiny map, the calls that each thread makes on it, and the branches that they must reach.

#include <bubble/detail/platform/event.hpp>
#include <bubble/options.hpp>
#include <string>
#include <vector>

#include "simulator/simulator.hpp"

namespace check {

using bubble::detail::event;
using sim::u64;

enum class verb {
  find,
  contains,  ///< a find that does not read the value
  insert,
  emplace,   ///< an insert that builds its entry first
  obtain,    ///< get_or_emplace
  exchange,  ///< an assignment that reads the value before
  toggle,    ///< a compute that erases a present key, and inserts an absent one
  update,    ///< replaces the value of a present key
  assign,    ///< insert_or_assign
  erase,
  extract,   ///< an erase that depends on the value
  hold,      ///< a find that keeps a handle
  release,   ///< reads the value through the handle, which any thread may have got, and resets it
  scan,      ///< for_each
  iterate,   ///< the same by iterators over two parts of a range
  reserve,   ///< room for `argument` entries
  migrate,   ///< starts a migration of the newest table, and leaves it to others
  erase_if,  ///< of the whole map, with a predicate that accepts nothing
  shrink,
  reclaim,
  clear,     ///< only the key that it names may be absent, or be inserted or erased by another thread
  nonempty,  ///< size() must not be 0
  size,      ///< size() must be at most `argument`
};

inline constexpr std::array verb_names{"find",    "contains", "insert",  "emplace",  "obtain",  "exchange",
                                       "toggle",  "update",   "assign",  "erase",    "extract", "hold",
                                       "release", "scan",     "iterate", "reserve",  "migrate", "erase_if",
                                       "shrink",  "reclaim",  "clear",   "nonempty", "size"};
static_assert(verb_names.size() == static_cast<std::size_t>(verb::size) + 1);

struct call {
  verb what;
  unsigned argument = 0;  ///< an index into `keys`, unless the verb says otherwise
};

enum class map_kind {
  one_way,           ///< inline storage, a toy layout with one slot a bucket
  two_way,           ///< the same with two
  nodes,             ///< nodes with a shared key, on the first layout
  scalar_nodes,      ///< nodes with an atomic value
  pooled_nodes,      ///< bare nodes, from the pool
  locked,            ///< concurrent_hash_map's storage, with keys to compare
  locked_words,      ///< the same with integer keys, from the pool
  unordered,         ///< the storage of the unordered containers
  pooled_unordered,  ///< the same, from the pool
  cache_line,        ///< inline storage, bubble::cache_line_buckets
  // No map, but one part of the memory layer.
  slabs,
  small_pages,
  huge_pages,
  registry,
};

inline constexpr std::array map_kind_names{"one_way", "two_way",      "nodes",      "scalar_nodes",     "pooled_nodes",
                                           "locked",  "locked_words", "unordered",  "pooled_unordered", "cache_line",
                                           "slabs",   "small_pages",  "huge_pages", "registry"};
static_assert(map_kind_names.size() == static_cast<std::size_t>(map_kind::registry) + 1);

/// The toy layouts read a key's bucket for each choice from a digit of its word, modulo the number of
/// buckets. `tag` goes into the fingerprint, above the number of the hand.
inline constexpr unsigned toy_positions_shift = 32;
inline constexpr unsigned toy_choices = 4;

inline u64 toy_key(const std::string& buckets, unsigned hand, unsigned tag) {
  u64 word = hand | (tag << 4U);
  for (unsigned choice = 0; choice < buckets.size(); ++choice) {
    word |= static_cast<u64>(buckets[choice] - '0') << (toy_positions_shift + (4 * choice));
  }
  return word;
}

struct scenario {
  std::string name;
  map_kind map = map_kind::one_way;
  bubble::options options{.d = 2};
  unsigned slots = 4;           ///< 0: the map starts with no table, and its threads are new
  bool clocked = true;          ///< false: calls are ordered only by what the library does
  bool checks_load = false;     ///< otherwise threads have credit, and a table fills up without growing
  bool full_fences = false;     ///< as without membarrier...
  bool wide_loads = false;      ///< ...and unless this is set without 16-byte loads, which the quick paths need
  bool one_stripe = false;      ///< all threads share the first one's stripe
  bool may_refuse = false;      ///< a write may end in table_full, or in a failed allocation
  bool one_value = false;       ///< every write stores the same value, so that a payload recurs
  bool reenters = false;        ///< a callback finds the last key before it reads its own value
  bool bulk_extracts = false;   ///< `extract` is an erase_if of the whole map; the key must not come back meanwhile
  bool disturbs_scans = false;  ///< the callbacks of a scan trip the eviction alarm, so it goes on by hands
  bool idle_bags = false;       ///< a writer takes every other bag for one that has been left
  bool busy_stripes = false;    ///< any write to a shared stripe calls for more stripes
  unsigned review_period = 2;   ///< these two are those of reclamation_limits
  unsigned fence_period = 2;
  unsigned most_garbage = ~0U;  ///< retired nodes that may be left when the threads have finished
  std::vector<u64> keys;        ///< key words; with node storage, equal ones are a hash collision
  std::vector<call> setup;
  std::vector<std::vector<call>> threads;
  std::vector<sim::preemption> preempted;  ///< by thread; anywhere, for those left out
  bool start_in_order = false;
  std::vector<event> reaches;
  unsigned bound = 0;       ///< of the exhaustive search in the quick tier; 0 for none
  unsigned deep_bound = 0;  ///< of one that takes too long for that
  unsigned weight = 1;      ///< its share of the random schedules
  bool is_drawn = false;    ///< draw_scenario fills in the rest anew for each schedule
};

/// Those in scenarios/*.txt. Throws std::invalid_argument.
std::vector<scenario> all_scenarios();

/// A random map and random calls.
void draw_scenario(scenario& out);

}  // namespace check
