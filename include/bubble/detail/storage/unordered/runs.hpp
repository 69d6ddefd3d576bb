#pragma once

// The order of an unordered container. Its nodes are linked to each other, apart from the table, so an iterator is just
// a node's address, and growth and evictions do not concern it.
//
// A run is a stack of about 32 nodes. A lane is the runs that one thread has filled, and starts with a run that stays
// empty. All the runs of all the lanes form one list:
//
//   lane --> run --> run --> lane --> run --> null
//            | ^     | ^              | ^
//            n-n     n-n-n-n          n-n-n         each run's last node links back to its run
//
// Runs are short so that an erase soon finds the node before its own, and so that a range can be split by whole runs.
//
// An insert first puts its node in the table, which decides any race for the key, and then pushes it onto a run. So a
// node that has lost is never shown. Until it has been pushed, the node's link names the run that it is to join. Any
// thread that finds such a node in the table pushes it before using it, so an inserter that stops holds nobody up.

#include <array>
#include <bubble/detail/hashing/bucket_layout.hpp>
#include <bubble/detail/memory/lists.hpp>
#include <bubble/detail/platform/sanitizer.hpp>
#include <utility>

namespace bubble::detail {

/// The start of a node. Its link is the address of the next node, or else that of a run with one of the tags below.
struct linked_node {
  atomic<u64> link{0};
};

/// The node is the last of that run.
inline constexpr u64 ends_run = 1;
/// The node is to join that run. It may be on top of it already, with its true link still to be stored.
inline constexpr u64 joins_run = 2;

struct run {
  explicit run(int nodes) : room(nodes) {}

  /// The first node, or 0, and the link that this node is to have. One CAS sets both, so any thread can store the link.
  atomic_word top{};
  atomic<run*> next{nullptr};
  /// How many more nodes the run should take. Threads that share a lane may lose each other's updates, which only makes
  /// the run a little longer.
  atomic<int> room;
  /// In the run that starts a lane, how many entries its threads have inserted.
  atomic<std::size_t> inserts{0};
  run* previous = nullptr;  ///< only erases read this
};

BUBBLE_INLINE linked_node* node_at(u64 address) { return reinterpret_cast<linked_node*>(address); }
BUBBLE_INLINE run* run_at(u64 link) { return reinterpret_cast<run*>(link & ~(ends_run | joins_run)); }

BUBBLE_INLINE u64 read_link(const linked_node& node) {
  // This acquires the next node, and the CAS that pushed this one, from write_link.
  return node.link.load(std::memory_order_acquire);
}

BUBBLE_INLINE void write_link(linked_node& node, u64 link) {
  // This pairs with read_link.
  node.link.store(link, std::memory_order_release);
}

/// Reads a run's top, and makes sure that its first node has its link. Threads that do so at once store the same value.
BUBBLE_INLINE word read_top(const run& of) {
  // This acquires the first node from push_node.
  const word top = of.top.load(std::memory_order_acquire);
  sanitizer::acquire(&of);
  if (top.meta != 0 && !BUBBLE_SURELY((read_link(*node_at(top.meta)) & joins_run) == 0)) {
    note(event::link_stored);
    write_link(*node_at(top.meta), top.payload);
  }
  return top;
}

/// Pushes a node that is in the table, unless another thread has. No node is covered before it has its link. So if this
/// one has none after `read_top`, it was not in the run then, and the CAS fails if it has joined since.
BUBBLE_INLINE void push_node(linked_node& node, run& onto) {
  for (word top = read_top(onto); (read_link(node) & joins_run) != 0; top = read_top(onto)) {
    const u64 link = top.meta != 0 ? top.meta : reinterpret_cast<u64>(&onto) | ends_run;
    sanitizer::release(&onto);
    // This publishes the node, and the link of the one that it covers, to read_top.
    if (BUBBLE_SURELY(
            onto.top.compare_exchange(top, {reinterpret_cast<u64>(&node), link}, std::memory_order_release))) {
      write_link(node, link);
      onto.room.store(onto.room.load(std::memory_order_relaxed) - 1, std::memory_order_relaxed);
      return;
    }
  }
}

BUBBLE_NOINLINE inline void push_for_another(linked_node& node, run& onto) {
  note(event::push_helped);
  push_node(node, onto);
}

/// Every call applies this to a node that it has found in the table, before it returns the node.
BUBBLE_INLINE void make_reachable(linked_node& node) {
  if (const u64 link = read_link(node); !BUBBLE_SURELY((link & joins_run) == 0)) {
    push_for_another(node, *run_at(link));
  }
}

/// The first node of this run or of a later one. Returns null if there is none.
BUBBLE_INLINE linked_node* first_node_from(const run* at) {
  for (; at != nullptr; at = first_of(at->next)) {
    if (const u64 first = read_top(*at).meta) {
      return node_at(first);
    }
  }
  return nullptr;
}

BUBBLE_INLINE linked_node* node_after(const linked_node& node) {
  const u64 link = read_link(node);
  // Nodes that were allocated one after another tend to lie at a fixed stride, so this guesses where a later one is.
  constexpr u64 ahead = 32;
  BUBBLE_PREFETCH(reinterpret_cast<const void*>(link + (ahead * (link - reinterpret_cast<u64>(&node)))));
  return (link & ends_run) == 0 ? node_at(link) : first_node_from(first_of(run_at(link)->next));
}

inline run* run_of(const linked_node& node) {
  u64 link = read_link(node);
  while ((link & ends_run) == 0) {
    link = read_link(*node_at(link));
  }
  return run_at(link);
}

/// Where a node is in its run. It lets an erase take the node out after the node's own link has been overwritten.
/// Nothing else may use the container meanwhile.
class node_place {
 public:
  explicit node_place(linked_node& node) : in_(*run_of(node)), link_(read_link(node)) {
    for (u64 at = read_top(in_).meta; node_at(at) != &node; at = read_link(*before_)) {
      before_ = node_at(at);
    }
  }

  [[nodiscard]] u64 link() const { return link_; }

  /// Takes the node out of its run. If that leaves the run empty, it unlinks the run too, and returns it to be freed.
  [[nodiscard]] run* unlink() const {
    in_.room.store(in_.room.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    if (before_ != nullptr) {
      write_link(*before_, link_);
    } else if ((link_ & ends_run) == 0) {
      in_.top.store_meta(link_, std::memory_order_relaxed);
    } else {
      run* const next = first_of(in_.next);
      in_.previous->next.store(next, std::memory_order_relaxed);
      if (next != nullptr) {
        next->previous = in_.previous;
      }
      return &in_;
    }
    return nullptr;
  }

 private:
  run& in_;
  u64 link_;
  linked_node* before_ = nullptr;
};

struct lane_limits {
  int run_length = 32;
  unsigned lanes = 32;  ///< threads whose indices differ by a multiple of this share a lane
};

/// The Relacy checks specialise this for their tiny layouts, so that a few calls reach every case.
template <layout L>
inline constexpr lane_limits lane_limits_for{};

/// One container's lanes.
template <lane_limits Limits>
class lanes {
 public:
  [[nodiscard]] BUBBLE_INLINE linked_node* first_node() const { return first_node_from(first_of(first_)); }

  /// Returns the run that the thread's next node should join. `make(room)` allocates a run, and may throw.
  template <std::invocable<int> Make>
  BUBBLE_INLINE run& run_for(unsigned thread_index, Make make) {
    atomic<run*>& entry = by_thread_[thread_index % Limits.lanes];
    run* const lane = first_of(entry);
    // If the lane has no run of its own, this is the start of the next lane, which has no room.
    run* const newest = BUBBLE_SURELY(lane) ? first_of(lane->next) : nullptr;
    return newest != nullptr && newest->room.load(std::memory_order_relaxed) > 0 ? *newest : add_run(entry, make);
  }

  /// Counts an insert whose node is in a run by now. The table's own count will not do, since it rises before that.
  BUBBLE_INLINE void count_insert(unsigned thread_index) {
    // This publishes the push to size, so an iteration that follows meets as many entries as that has counted.
    first_of(by_thread_[thread_index % Limits.lanes])->inserts.fetch_add(1, std::memory_order_release);
  }

  [[nodiscard]] std::size_t size() const {
    std::size_t inserts = 0;
    for (const atomic<run*>& entry : by_thread_) {
      if (const run* const lane = first_of(entry)) {
        // This pairs with count_insert.
        inserts += lane->inserts.load(std::memory_order_acquire);
      }
    }
    return inserts - erases_;
  }

  // The rest need the container to themselves.

  void count_erase() noexcept { ++erases_; }

  /// Forgets every run, and calls `free(run)` for each.
  template <std::invocable<run*> Free>
  void clear(Free free) noexcept {
    erases_ = 0;
    for (atomic<run*>& entry : by_thread_) {
      entry.store(nullptr, std::memory_order_relaxed);
    }
    for (run* rest = take_all(first_); rest != nullptr;) {
      free(std::exchange(rest, first_of(rest->next)));
    }
  }

  void swap(lanes& other) noexcept {
    const auto swap_pointers = [](atomic<run*>& left, atomic<run*>& right) {
      run* const was = left.load(std::memory_order_relaxed);
      left.store(right.load(std::memory_order_relaxed), std::memory_order_relaxed);
      right.store(was, std::memory_order_relaxed);
    };
    std::swap(erases_, other.erases_);
    swap_pointers(first_, other.first_);
    for (unsigned index = 0; index < Limits.lanes; ++index) {
      swap_pointers(by_thread_[index], other.by_thread_[index]);
    }
  }

 private:
  /// Links a run in at `position`, and returns the run that now follows it.
  static run* link_in(atomic<run*>& position, run& added) {
    for (;;) {
      run* next = first_of(position);
      added.next.store(next, std::memory_order_relaxed);
      // This publishes the run to first_of.
      if (position.compare_exchange_weak(next, &added, std::memory_order_release, std::memory_order_relaxed)) {
        return next;
      }
    }
  }

  template <std::invocable<int> Make>
  BUBBLE_NOINLINE run& add_run(atomic<run*>& entry, Make make) {
    if (run* none = first_of(entry); none == nullptr) {
      run* const made = make(0);
      link_in(first_, *made);
      // This publishes the lane, and its place in the list, to first_of. If a thread that shares the entry is first,
      // our lane stays in the list unused.
      entry.compare_exchange_strong(none, made, std::memory_order_release, std::memory_order_relaxed);
    }
    run* const lane = first_of(entry);
    note(event::run_added);
    run& added = *make(Limits.run_length);
    added.previous = lane;
    if (run* const next = link_in(lane->next, added)) {
      next->previous = &added;  // no other thread writes this, since only one can link a run in just before `next`
    }
    return added;
  }

  atomic<run*> first_{nullptr};
  std::array<atomic<run*>, Limits.lanes> by_thread_{};
  std::size_t erases_ = 0;
};

}  // namespace bubble::detail
