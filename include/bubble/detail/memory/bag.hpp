#pragma once

// Retired nodes wait in bags: see "Reclamation" in docs/design.md. The usual case is here, and the rest in
// src/memory/bags.cpp. No destructor runs while a bag is taken, so one may write to the map, or suspend its fiber.

#include <array>
#include <bubble/detail/memory/destructor_scope.hpp>
#include <bubble/detail/memory/exclusive.hpp>

namespace bubble::detail {

/// `nodes` holds the ready ones, which a scan found unguarded, and then those that wait for a scan.
struct alignas(cache_line) bag {
  static constexpr unsigned own_capacity = 3;

  atomic<tenure> state{tenure::taken};
  bool overdue = false;      ///< a scan is due, once the ready nodes have gone
  unsigned char credit = 0;  ///< nodes that fit, and cannot make a scan due
  atomic<unsigned> size{0};  ///< atomic for stats() alone
  unsigned ready = 0;
  unsigned kept = 0;  ///< found guarded by the last scan
  unsigned capacity = own_capacity;
  unsigned scanned_at = 0;  ///< in microseconds
  bag* next = nullptr;
  std::array<u64, own_capacity> own_room{};
  u64* nodes = own_room.data();

  [[nodiscard]] BUBBLE_INLINE unsigned count() const { return size.load(std::memory_order_relaxed); }

  BUBBLE_INLINE void add(u64 node) {
    const unsigned before = count();
    nodes[before] = node;
    size.store(before + 1, std::memory_order_relaxed);
  }

  /// One node goes for each that comes, so no write pays for a batch of destructors. Returns it, or 0.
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

  /// Returns whether it was wanted, in which case the caller must `drain` it.
  [[nodiscard]] BUBBLE_INLINE bool put_back() {
    sanitizer::release(this);
    // Publishes the bag to try_take, and acquires a request from take_or_ask.
    return state.exchange(tenure::idle, std::memory_order_acq_rel) == tenure::wanted;
  }
};

/// A bag with room for so many nodes: `taken`, or if that is null another. Throws what the allocator throws.
BUBBLE_API bag& find_bag(map_memory& memory, bag* taken, unsigned room, memory_hooks hooks);
/// Adds the unlinked nodes, of which the second or both may be 0, and puts the bag back.
BUBBLE_API void retire_slowly(map_memory& memory, bag& taken, u64 first, u64 second, memory_hooks hooks) noexcept;
/// Destroys all that is not guarded.
BUBBLE_API void drain(map_memory& memory, bag& full, memory_hooks hooks) noexcept;

/// Room to retire nodes. It is found before they are unlinked, so that nothing can fail afterwards.
class retirement {
 public:
  BUBBLE_INLINE retirement(map_memory& memory, unsigned room, memory_hooks hooks)
      : memory_(memory), hooks_(hooks), bag_(take_again(memory, &stripe::last_bag)) {
    if (!BUBBLE_SURELY(bag_) || room > 1 || !BUBBLE_SURELY(bag_->credit != 0)) {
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

  // Either of these may be called once, by the thread that has just unlinked the nodes. They may run destructors.

  BUBBLE_INLINE void retire_both(u64 first, u64 second) noexcept {
    retire_slowly(memory_, *std::exchange(bag_, nullptr), first, second, hooks_);
  }

  /// `dispose` does what the hooks' does. Unless it `RunsUserCode`, it cannot nest.
  template <bool RunsUserCode, std::invocable<u64> Dispose>
  BUBBLE_INLINE void retire(u64 node, Dispose dispose) noexcept {
    if (BUBBLE_SURELY(bag_->credit != 0)) {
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
  template <std::invocable<u64> Dispose>
  BUBBLE_INLINE void trade(u64 node, Dispose dispose) noexcept {
    bag& taken = *std::exchange(bag_, nullptr);
    ++recent_thread()->retires;
    --taken.credit;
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
