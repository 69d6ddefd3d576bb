#pragma once

// The word table: a lock-free map from one 64-bit word, which must be well mixed, to another. Every container is built
// on it. docs/design.md explains the protocol and names its invariants.
//
// Each call on a key has two paths. The quick one is here, so that it is inlined. It handles the usual case, which is
// an open table with two choices and no other thread in the way. On meeting anything else it gives up, with the call's
// own key as it was, and the general path in src/table/single_key_calls.hpp starts afresh.

#include <bubble/detail/table/bucket_pair.hpp>
#include <bubble/detail/table/change.hpp>
#include <bubble/detail/table/home.hpp>
#include <bubble/detail/table/key_scan.hpp>

namespace bubble::detail {

/// Any call may have to allocate or free a table, so each takes the storage's `hooks`.
template <layout L>
class BUBBLE_API word_table {
 public:
  word_table(const options& given, migration_helpers helpers) : chain_(given, L::limits, pacing_for<L>, helpers) {}
  /// Makes an empty table with the settings of another.
  explicit word_table(const table_chain* like) noexcept : chain_(like) {}

  [[nodiscard]] BUBBLE_INLINE table_chain& chain() const { return chain_; }

  // Lookups.

  [[nodiscard]] BUBBLE_INLINE lookup load(u64 key, memory_hooks hooks) const {
    lookup result;
    const auto read_slot = [&](candidate at) BUBBLE_INLINE_LAMBDA {
      const word seen = read_wide(*at.cell);
      result = {seen.payload, true};
      return BUBBLE_SURELY(seen.meta == at.live_meta);
    };
    if (!BUBBLE_SURELY(quick_probe<false>(*recent_thread(), key, read_slot))) {
      result = load_general(key, {}, hooks);
    }
    sanitizer::acquire(sync_point(key));
    return result;
  }

  /// Looks up a key whose payload is a node, and leaves `protection` guarding that node. An empty guard gets a hazard
  /// pointer only once there is something to guard. `Writes` says that the caller will go on to change the key's slot.
  template <bool Writes>
  [[nodiscard]] BUBBLE_INLINE lookup load_node(u64 key, guard& protection, memory_hooks hooks) const {
    const thread_state& self = *recent_thread();
    lookup result;
    // The hazard is stored before the slot is known to be the key's, so that a single read can check both.
    const auto guard_node = [&](candidate at) BUBBLE_INLINE_LAMBDA {
      result = {at.cell->peek_payload(), true};
      if (!protection.try_set(self, hazard_for(result.payload))) {
        return false;
      }
      self.fence();
      if (BUBBLE_SURELY((read_wide(*at.cell) == word{at.live_meta, result.payload}))) {
        return true;
      }
      protection.pointer().take_back();
      return false;
    };
    if (!BUBBLE_SURELY(quick_probe<Writes>(self, key, guard_node))) {
      if (!protection) {
        protection = guard::for_call(this_thread(*chain_.runtime));
      }
      return load_node(key, protection.pointer(), hooks);
    }
    sanitizer::acquire(sync_point(key));
    return result;
  }

  /// The same by the general path alone.
  [[nodiscard]] BUBBLE_INLINE lookup load_node(u64 key, hazard_pointer hazard, memory_hooks hooks) const {
    hazard.set_owned(nullptr);  // this tells ThreadSanitizer of the last node's last use, which the library cannot
    const lookup result = load_general(key, hazard, hooks);
    sanitizer::acquire(sync_point(key));
    return result;
  }

  /// Reads a key from the slot in which a scan saw it. If that finds nothing, the key may have moved, so the caller
  /// must look it up.
  [[nodiscard]] BUBBLE_INLINE lookup try_load(const scanned_key& at) const {
    const word seen = read(*at.cell);
    if (!BUBBLE_SURELY(seen.meta == at.live_meta)) {
      return {};
    }
    sanitizer::acquire(sync_point(at.key));
    return {seen.payload, true};
  }

  /// The same for a key whose payload is a node. It leaves `hazard` guarding that node.
  [[nodiscard]] BUBBLE_INLINE lookup try_load_node(const scanned_key& at, hazard_pointer hazard) const {
    const u64 node = at.cell->peek_payload();
    this_thread(*chain_.runtime).protect(hazard, hazard_for(node));
    if (!BUBBLE_SURELY((read(*at.cell) == word{at.live_meta, node}))) {
      hazard.take_back();
      return {};
    }
    sanitizer::acquire(sync_point(at.key));
    return {node, true};
  }

  /// Starts to fetch the buckets that a call on the key will read first.
  BUBBLE_INLINE void prefetch(u64 key) const {
    const thread_state& self = *recent_thread();
    const hazard_pointer hazard = self.table_hazard;
    if (table* const t = protect_root<false>(self, hazard); BUBBLE_SURELY(t)) {
      native::prefetch_early(t->bucket<L>(key, 0));
      native::prefetch_early(t->bucket<L>(key, 1));
      for (unsigned choice = t->read_epoch().d_max(); choice-- > 2;) {
        native::prefetch_early(t->bucket<L>(key, choice));
      }
    }
    hazard.set(nullptr);
  }

  // Writes.

  /// Applies `decide(payload)` atomically, and returns the payload that it applied it to. `decide` may run more than
  /// once. It must not call into any map, since it runs while the thread's one table hazard is in use.
  template <std::invocable<u64> Decide>
  BUBBLE_INLINE lookup modify(u64 key, Decide decide, memory_hooks hooks) {
    sanitizer::release(sync_point(key));
    const thread_state& self = *recent_thread();
    lookup result;
    const auto write_slot = [&](candidate at) BUBBLE_INLINE_LAMBDA {
      const word seen = read_wide(*at.cell);
      result = {seen.payload, true};
      return BUBBLE_SURELY(seen.meta == at.live_meta) && try_change(self, *at.cell, seen, decide(seen.payload));
    };
    if (!BUBBLE_SURELY(quick_probe<true>(self, key, write_slot))) {
      result = modify_general(key, decide, hooks);
    }
    sanitizer::acquire(sync_point(key));
    return result;
  }

  /// Applies `desired` if the key is present with the payload `expected`, and returns whether it did.
  BUBBLE_INLINE bool compare_exchange(u64 key, u64 expected, change desired, memory_hooks hooks) {
    const auto decide = [=](u64 payload) { return payload == expected ? desired : change::keep(); };
    const lookup seen = modify(key, decide, hooks);
    return seen.found && seen.payload == expected;
  }

  /// Inserts the key if it is absent. Otherwise it returns the payload that the key has.
  BUBBLE_INLINE lookup insert(u64 key, u64 payload, memory_hooks hooks) {
    sanitizer::release(sync_point(key));
    const quick_result tried = try_insert(key, payload);
    const lookup present = BUBBLE_SURELY(tried.finished) ? tried.present : insert_general(key, payload, hooks);
    sanitizer::acquire(sync_point(key));
    return present;
  }

  /// A storage whose maps may be fixed calls this before it adds a second key to the payload of a key word. Such a key
  /// takes no slot, but it does count towards the capacity, so this may grow the table or throw as `insert` does. It
  /// returns false instead of throwing table_full if the payload is no longer `seen`.
  bool admit_collision(u64 key, u64 seen, memory_hooks hooks);

  /// Counts an erase that took effect outside the table. The thread must be attached to the map's runtime.
  void count_erase() noexcept { chain_.read_stripes()->count_erase(*recent_thread()); }

  /// Does a write's part of any migration. The write has already taken effect, so this never throws.
  BUBBLE_NOINLINE void help_after_write(memory_hooks hooks) const noexcept;

  // Calls on the whole table, which are in src/table/whole_table_calls.hpp.

  /// Makes room for so many entries.
  void grow_to(std::size_t entries, memory_hooks hooks);
  /// The same at the user's request, so `after_clear` will leave that room alone.
  void reserve(std::size_t entries, memory_hooks hooks);
  /// Gives a fixed map, which only the caller uses, the capacity of another. It keeps any more that its entries need.
  void match_capacity(const word_table& source, memory_hooks hooks);
  void shrink_to_fit(memory_hooks hooks);
  /// Ends a `clear` that erased so many entries. It frees them, and shrinks a table that is always nearly empty.
  void after_clear(std::size_t erased, memory_hooks hooks);
  /// Finishes any migration, and frees whatever no thread guards.
  void reclaim(memory_hooks hooks);
  /// Finishes any migration, and returns the table, if there is one. Nothing guards it, so nobody may insert meanwhile.
  [[nodiscard]] table* table_at_rest(memory_hooks hooks) const;
  /// The location of a key that is present in a table at rest: see locations.hpp.
  [[nodiscard]] static std::size_t location_of(table& t, u64 key);
  /// The statistics that the tables' headers give.
  [[nodiscard]] table_stats header_stats() const;
  /// All the statistics, for which it reads every slot and hand.
  [[nodiscard]] table_stats stats() const;
  /// Frees everything, nodes included, and leaves an empty map. The caller must have the map to itself.
  void destroy(memory_hooks hooks) noexcept;

 private:
  /// Stores the root in `hazard`, which the caller must clear afterwards. Returns null if there is no root, if it has
  /// just changed, or if this thread cannot use the quick paths.
  template <bool NeedsWideLoads = true>
  BUBBLE_INLINE table* protect_root(const thread_state& self, hazard_pointer hazard) const {
    table* t = chain_.root.load(std::memory_order_relaxed);
    hazard.set(t);
    light_fence();
    if (!BUBBLE_SURELY(self.is_fast_in(chain_.runtime))) {
      if (self.owner != chain_.runtime || (NeedsWideLoads && !self.has_wide_access)) {
        return nullptr;
      }
      full_fence();
    }
    if (!BUBBLE_SURELY(chain_.read_root() == t) || !BUBBLE_SURELY(t)) {
      return nullptr;
    }
    sanitizer::acquire(t);
    return t;
  }

  /// Returns true if the call is done: either the key is absent, or `on_match` has dealt with the slot that may hold
  /// it.
  template <bool Writes, std::predicate<candidate> OnMatch>
  BUBBLE_INLINE bool quick_probe(const thread_state& self, u64 key, OnMatch on_match) const {
    const hazard_pointer hazard = self.table_hazard;
    bool done = false;
    if (table* const t = protect_root(self, hazard);
        BUBBLE_SURELY(t) && BUBBLE_SURELY(t->read_epoch().is_open_with_two_choices())) {
      bucket_pair<L> pair(*t, key);
      if constexpr (Writes) {
        pair.prefetch_to_write();
      }
      // Only a miss needs the key's hand, and so it probes twice. That keeps hits off the lines that evictions write.
      if (const unsigned matches = pair.match()) [[likely]] {
        done = on_match(pair.first(matches));
      } else {
        done = pair.names_only(*t, 0);
      }
    }
    hazard.set(nullptr);
    return done;
  }

  /// Runs the CAS that makes a change, and counts the change if it succeeds.
  template <std::predicate Cas>
  BUBBLE_INLINE bool counted(const thread_state& self, change next, Cas cas) {
    if (next.size_change > 0) {
      return user_insert(*chain_.read_stripes(), self).count_in(cas);
    }
    if (!cas()) {
      return false;
    }
    if (next.size_change < 0) {
      chain_.read_stripes()->count_erase(self);
    }
    return true;
  }

  /// Changes a live slot. Returns false if that no longer holds `seen`.
  BUBBLE_INLINE bool try_change(const thread_state& self, slot& cell, word seen, change next) {
    const word desired = next.what == change::action::remove ? vacated_word : word{seen.meta, next.payload};
    return next.what == change::action::keep ||
           counted(self, next, [&]() BUBBLE_INLINE_LAMBDA { return replace(cell, seen, desired); });
  }

  /// Only the CAS at home is inline. After a function call, restoring registers would wait for that CAS, and the next
  /// insert's cache miss could not overlap this one's.
  BUBBLE_INLINE quick_result try_insert(u64 key, u64 payload) {
    thread_state& self = *recent_thread();
    const hazard_pointer hazard = self.table_hazard;
    quick_result result;
    if (table* const t = protect_root(self, hazard);
        BUBBLE_SURELY(t) && BUBBLE_SURELY(t->read_epoch().is_open_with_two_choices())) {
      bucket_pair<L> pair(*t, key);
      pair.prefetch_to_write();
      if (const user_insert caller(*chain_.read_stripes(), self); BUBBLE_SURELY(caller.has_credit())) {
        const at_home outcome = BUBBLE_SURELY(t->has_homes)
                                    ? insert_at_home<L>(pair.bucket(home_choice), key, payload, caller)
                                    : at_home::used_up;
        result = outcome == at_home::inserted ? quick_result{true} : try_insert_away(key, payload, self, *t, outcome);
      }
    }
    hazard.set(nullptr);
    return result;
  }

  template <std::invocable<u64> Decide>
  BUBBLE_NOINLINE lookup modify_general(u64 key, Decide decide, memory_hooks hooks) {
    for (;;) {
      const lookup seen = load_general(key, {}, hooks);
      if (!seen) {
        return seen;
      }
      const change next = decide(seen.payload);
      if (next.what == change::action::keep || compare_exchange_general(key, seen.payload, next, hooks)) {
        return seen;
      }
    }
  }

  /// ThreadSanitizer cannot see a slot's CAS, so writes release this address and lookups acquire it instead.
  [[nodiscard]] BUBBLE_INLINE const void* sync_point(u64 key) const {
    return chain_.runtime->sync_points.data() + (key % sanitizer::sync_points);
  }

  // These are in src/table/single_key_calls.hpp.
  [[nodiscard]] BUBBLE_NOINLINE lookup load_general(u64 key, hazard_pointer node_hazard, memory_hooks hooks) const;
  [[nodiscard]] lookup load_in_chain(u64 key, hazard_pointer node_hazard, u64& generation) const;
  bool compare_exchange_general(u64 key, u64 expected, change desired, memory_hooks hooks);
  BUBBLE_NOINLINE quick_result try_insert_away(u64 key, u64 payload, thread_state& self, table& t, at_home tried);
  BUBBLE_NOINLINE lookup insert_general(u64 key, u64 payload, memory_hooks hooks);

  mutable table_chain chain_;
};

}  // namespace bubble::detail
