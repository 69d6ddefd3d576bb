#pragma once

// Searches breadth first for the shortest path of evictions that ends in a free slot.

#include <bubble/detail/memory/buffer.hpp>
#include <new>

#include "table/claims.hpp"

namespace bubble::detail {

/// A path is only advice: it is carried out from the front, by ordinary swaps, and sought anew if
/// other threads have changed it meanwhile.
class eviction_path {
 public:
  static constexpr unsigned none = ~0U;

  /// Returns the position that `key` should take, or `none` if a search of `limit` keys finds no path.
  template <layout L>
  unsigned next_step(table& t, u64 key, unsigned d, unsigned limit) {
    if (!exhausted_ && (steps_.empty() || steps_.back().key != key)) {
      steps_.clear();
      try {
        search<L>(t, key, d, limit);
      } catch (const std::bad_alloc&) {
        steps_.clear();
      }
      exhausted_ = steps_.empty();  // the rest of the walk is then random, so that no step searches again
    }
    if (steps_.empty()) {
      return none;
    }
    const unsigned position = steps_.back().position;
    steps_.pop_back();
    return position;
  }

  void forget() {
    steps_.clear();
    exhausted_ = false;
  }

 private:
  struct step {
    u64 key;
    unsigned position;
  };

  struct reached_key {
    u64 key;
    unsigned choice;    ///< the choice that it is in now
    unsigned parent;    ///< the index of the key that would evict it
    unsigned position;  ///< which of that key's positions it is in
  };

  template <layout L>
  void search(table& t, u64 key, unsigned d, unsigned limit) {
    constexpr unsigned ways = L::limits.ways;
    buffer<reached_key> queue;
    queue.push_back({key, none, none, 0});
    for (unsigned at = 0; at < queue.size(); ++at) {
      const reached_key current = queue[at];
      for (unsigned choice = 0; choice < d; ++choice) {
        if (choice == current.choice) {
          continue;
        }
        note(event::probe);
        const slot* bucket = t.bucket<L>(current.key, choice);
        for (unsigned way = 0; way < ways; ++way) {
          const u64 meta = read_meta(bucket[way]);
          const unsigned position = (choice * ways) + way;
          if (kind_of(meta) == kind::empty) {
            trace_back(queue, at, position);
            return;
          }
          // A key cannot evict one that travels in the same hand.
          const hand& carrier = t.hand_of(meta);
          if (queue.size() < limit && kind_of(meta) == kind::live && (at == 0 || &carrier != &t.hand_of(current.key)) &&
              status_of(read_meta(carrier.state)) == hand_status::free) {
            queue.push_back({t.key_at<L>(bucket + way, meta), choice_of<L>(meta), at, position});
          }
        }
      }
    }
  }

  void trace_back(const buffer<reached_key>& queue, unsigned at, unsigned position) {
    for (; at != none; at = queue[at].parent) {
      steps_.push_back({queue[at].key, std::exchange(position, queue[at].position)});
    }
  }

  buffer<step> steps_;  ///< in reverse order
  bool exhausted_ = false;
};

}  // namespace bubble::detail
