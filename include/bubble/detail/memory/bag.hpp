#pragma once

// Retired nodes wait in bags until they can be destroyed: see "Reclamation" in docs/design.md. A bag is only data,
// which a thread takes with one CAS, for the length of one write. Nobody waits for a bag, since a thread that finds one
// taken uses another. A node is taken out of its bag, and the bag put back, before the node's destructor runs. So a
// destructor may write to the map, or suspend its fiber.
//
// The usual case is here, so that it is inlined. The rest is in src/memory/bags.cpp and bag_room.cpp.

#include <bubble/detail/memory/destructor_scope.hpp>
#include <bubble/detail/memory/lists.hpp>
#include <bubble/detail/memory/map_memory.hpp>

namespace bubble::detail {

enum class bag_state : unsigned char {
  free,
  taken,
  wanted,  ///< the bag is taken, and reclaim() has asked the thread that has it to drain it
};

/// An array of retired nodes, in four parts:
///
///   nodes   [ ready | waiting | stamped | waiting ]
///
/// A retired node waits until it is stamped with the number of heavy fences begun so far. Once a later fence has ended,
/// a search of the hazard pointers makes the node ready to be destroyed, or has it wait again if it is guarded. A new
/// node replaces the last ready one, or goes at the end if there is none, which is why nodes wait in two parts.
///
/// Every few nodes a writer reviews the bag: it stamps, fences and searches, as far as each is due.
struct alignas(cache_line) bag {
  atomic<bag_state> state{bag_state::taken};
  unsigned char until_review = 0;  ///< how many nodes may be added before the next review; they are sure to fit
  atomic<unsigned> size{0};        ///< other threads read this too, but only as a hint
  unsigned capacity = 0;
  unsigned ready = 0;
  unsigned surplus = 0;  ///< how many ready nodes the writes are too slow to use up
  unsigned stamped_begin = 0;
  unsigned stamped_end = 0;
  atomic<unsigned> searched_at{0};  ///< the time of the last search in microseconds, which is also a hint
  u64 stamp = 0;                    ///< the `fence_stamp` of the stamped part
  u64* nodes = nullptr;
  // These two never change once the bag is in its list.
  std::size_t added_by = 0;  ///< the index of the stripe whose thread added the bag
  bag* next = nullptr;

  [[nodiscard]] BUBBLE_INLINE unsigned count() const { return size.load(std::memory_order_relaxed); }

  BUBBLE_INLINE bool try_take() {
    bag_state free = bag_state::free;
    // This acquires the bag's contents from put_back.
    if (!BUBBLE_SURELY(state.compare_exchange_strong(free, bag_state::taken, std::memory_order_acquire,
                                                     std::memory_order_relaxed))) {
      return false;
    }
    sanitizer::acquire(this);
    return true;
  }

  /// Gives up the bag. Returns whether it was wanted, in which case the caller must `drain` it.
  [[nodiscard]] BUBBLE_INLINE bool put_back() {
    sanitizer::release(this);
    // This publishes the bag's contents to try_take, and acquires a request from take_or_ask.
    return state.exchange(bag_state::free, std::memory_order_acq_rel) == bag_state::wanted;
  }

  BUBBLE_INLINE void add(u64 node) {
    const unsigned before = count();
    nodes[before] = node;
    size.store(before + 1, std::memory_order_relaxed);
  }

  /// Adds a node, and returns a ready one for the caller to destroy, or 0 if there is none. One node goes for each that
  /// comes, so no write pays for a batch of destructors.
  BUBBLE_INLINE u64 trade(u64 node) {
    if (ready == 0) [[unlikely]] {
      add(node);
      return 0;
    }
    constexpr unsigned ahead = 4;
    if (--ready >= ahead) [[likely]] {
      native::prefetch_to_write(reinterpret_cast<const void*>(nodes[ready - ahead]));
    }
    return std::exchange(nodes[ready], node);
  }
};

/// The hooks of `runtime_state::plain_nodes`, which only return a node to the pool.
BUBBLE_API_DATA extern const memory_hooks::functions plain_hooks;

/// Returns a taken bag with room for `room` more nodes. That is `taken` if possible, and otherwise another. Throws
/// std::bad_alloc.
BUBBLE_API bag& find_bag(map_memory& memory, bag* taken, unsigned room, memory_hooks hooks);
/// Adds up to two unlinked nodes, reviews the bag, and puts it back. Either `second` or both nodes may be 0.
BUBBLE_API void retire_slowly(map_memory& memory, bag& taken, u64 first, u64 second, memory_hooks hooks) noexcept;
/// Destroys every node in the bag that is not guarded. If another thread has the bag, it asks that thread to do so.
BUBBLE_API void drain(map_memory& memory, bag& full, memory_hooks hooks) noexcept;

/// Reserves room in a bag. A writer makes one before it unlinks any node, so that nothing can fail afterwards.
class retirement {
 public:
  BUBBLE_INLINE retirement(map_memory& memory, unsigned room, memory_hooks hooks)
      : memory_(memory), hooks_(hooks), bag_(take_last_bag()) {
    if (!BUBBLE_SURELY(bag_) || room > 1 || !BUBBLE_SURELY(bag_->until_review != 0)) {
      bag_ = &find_bag(memory, bag_, room, hooks);
    }
  }
  retirement(const retirement&) = delete;
  retirement& operator=(const retirement&) = delete;
  BUBBLE_INLINE ~retirement() {
    if (bag_ != nullptr) {
      retire_both(0, 0);
    }
  }

  /// Adds a node that has been unlinked, but keeps the bag until this object is destroyed. Nobody can destroy the node
  /// until then.
  void retire_at_end(u64 node) noexcept {
    bag_->add(node);
    bag_->until_review = 0;
  }

  // The thread that has just unlinked the nodes may call one of the next two functions, once. Both may run destructors.

  BUBBLE_INLINE void retire_both(u64 first, u64 second) noexcept {
    retire_slowly(memory_, *std::exchange(bag_, nullptr), first, second, hooks_);
  }

  /// `dispose` must do the same as the hooks' `dispose`. Unless it `RunsUserCode` it cannot write to a map, so there is
  /// no nesting to track.
  template <bool RunsUserCode, std::invocable<u64> Dispose>
  BUBBLE_INLINE void retire(u64 node, Dispose dispose) noexcept {
    if (BUBBLE_SURELY(bag_->until_review != 0)) {
      if constexpr (!RunsUserCode) {
        return trade(node, dispose);
      } else if (const destructor_scope scope(*recent_thread());
                 BUBBLE_SURELY(scope.depth() <= destructor_scope::free_depth)) {
        return scope.run([&]() BUBBLE_INLINE_LAMBDA { trade(node, dispose); });
      }
    }
    retire_both(node, 0);
  }

 private:
  /// Takes the bag that the thread's stripe used last. Returns null if there is none, or another thread has it.
  [[nodiscard]] BUBBLE_INLINE bag* take_last_bag() const {
    stripe_set* const set = memory_.read_stripes();
    bag* const last = BUBBLE_SURELY(set) ? first_of(set->of(*recent_thread()).last_bag) : nullptr;
    return BUBBLE_SURELY(last) && last->try_take() ? last : nullptr;
  }

  template <std::invocable<u64> Dispose>
  BUBBLE_INLINE void trade(u64 node, Dispose dispose) noexcept {
    bag& taken = *std::exchange(bag_, nullptr);
    ++recent_thread()->retires;
    --taken.until_review;
    const u64 ready = taken.trade(node);
    const bool wanted = taken.put_back();
    if (ready != 0) [[likely]] {
      note(event::node_freed);
      dispose(ready);
    }
    if (!BUBBLE_SURELY(!wanted)) {
      drain(memory_, taken, hooks_);
    }
  }

  map_memory& memory_;
  memory_hooks hooks_;
  bag* bag_;
};

}  // namespace bubble::detail
