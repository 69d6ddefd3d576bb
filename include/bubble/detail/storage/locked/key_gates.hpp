#pragma once

// A gate is a lock on a key that is absent. lazy_insert holds it while it makes the key's value, so the entry itself
// appears only when it is whole, and no other call need know of gates.
//
// The gates are the entries of a second locked map. A thread takes a gate by inserting it, locked, and opens it by
// erasing it. That wakes the threads that wait for its lock, and they race to insert it again. Each key has its own
// gate, even among keys of equal hash, so a thread waits only for the maker of the very key that it wants.

#include <bubble/detail/memory/blocks.hpp>
#include <bubble/detail/storage/locked/locked_storage.hpp>
#include <bubble/detail/storage/shared/map_owner.hpp>
#include <bubble/layout.hpp>

namespace bubble::detail {

/// Asks for a key's gate. It brings the map's own key word and HashCompare, so the gates need no copy of the latter.
template <class HashCompare, class K>
struct sought_gate {
  const HashCompare& compare;
  u64 word;
  const K& key;
};

/// A gate has its own copy of the key, which other threads can compare whatever its holder is doing.
template <class Key>
struct gate_key {
  template <class HashCompare, class K>
  explicit gate_key(const sought_gate<HashCompare, K>& sought) : key(sought.key) {}

  Key key;
};

struct gate_compare {
  static u64 hash(const auto& sought) { return sought.word; }
  static bool equal(const auto& sought, const auto& stored) {
    return static_cast<bool>(sought.compare.equal(sought.key, stored.key));
  }
};

/// The gates of one map. They last only as long as a call, so they come from the pool and not from the map's allocator,
/// which may never reuse memory. A map that is copied, moved or swapped has no call under way, and keeps its own.
template <class Key>
class key_gates {
  using gate_map =
      map_owner<locked_storage_for<gate_key<Key>, no_value, gate_compare, std::allocator<u64>, cache_line_buckets>>;

 public:
  class held_gate {
   public:
    /// Waits until no other thread holds the key's gate.
    template <class HashCompare, class K>
    BUBBLE_NOINLINE held_gate(key_gates& gates, const HashCompare& compare, u64 word, const K& key)
        : map_(gates.map()) {
      const sought_gate<HashCompare, K> sought{compare, word, key};
      map_.view().try_emplace(lock_mode::writer, lock_, sought);
    }
    held_gate(const held_gate&) = delete;
    held_gate& operator=(const held_gate&) = delete;
    ~held_gate() { release(); }

    BUBBLE_NOINLINE void release() noexcept {
      if (lock_.entry() == nullptr) {
        return;
      }
      BUBBLE_TRY { map_.view().erase_held(lock_); }
      BUBBLE_CATCH_ALL {
        lock_.release();  // the gate stays behind, and the next thread to want it takes it by locking it
      }
    }

   private:
    gate_map& map_;
    held_lock<std::pair<const gate_key<Key>, no_value>> lock_;
  };

  key_gates() = default;
  key_gates(const key_gates& /*other*/) noexcept {}
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it assigns nothing
  key_gates& operator=(const key_gates& /*other*/) noexcept { return *this; }

  ~key_gates() {
    if (gate_map* const made = map_.load(std::memory_order_relaxed)) {
      destroy(made);
    }
  }

 private:
  /// Makes the map of gates on first use.
  gate_map& map() {
    // The CAS that succeeds publishes the map to this load, and to any CAS that fails.
    gate_map* present = map_.load(std::memory_order_acquire);
    if (present != nullptr) {
      return *present;
    }
    gate_map* const made = make();
    if (map_.compare_exchange_strong(present, made, std::memory_order_release, std::memory_order_acquire)) {
      return *made;
    }
    destroy(made);
    return *present;
  }

  BUBBLE_NOINLINE static gate_map* make() {
    block_allocator<gate_map> pool(local_runtime());
    gate_map* const made = pool.allocate(1);
    rollback deallocate([&] { pool.deallocate(made, 1); });
    ::new (made) gate_map(options{}, {}, {}, {});
    deallocate.dismiss();
    return made;
  }

  BUBBLE_NOINLINE static void destroy(gate_map* made) noexcept {
    block_allocator<gate_map> pool(*made->chain().runtime);
    std::destroy_at(made);
    pool.deallocate(made, 1);
  }

  atomic<gate_map*> map_{nullptr};
};

}  // namespace bubble::detail
