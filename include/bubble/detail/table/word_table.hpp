#pragma once

// A lock-free map from one 64-bit word to another. Keys must be well mixed. docs/design.md explains
// the protocol and names the invariants.
//
// This header holds the paths that most calls end on: in an open table with two or three choices, a hit, a
// miss and a one-CAS write. Whenever they meet anything else they give up, having changed nothing,
// and the general code in src/ starts afresh.

#include <bubble/detail/table/bucket_pair.hpp>
#include <bubble/detail/table/home.hpp>
#include <bubble/detail/table/key_scan.hpp>
#include <optional>

namespace bubble::detail {

/// What to do with a payload that was found.
struct change {
  enum class action : unsigned { keep, assign, erase, unlink };
  action what = action::keep;
  u64 payload = 0;

  static constexpr change keep() { return {}; }
  static constexpr change assign(u64 payload) { return {action::assign, payload}; }
  static constexpr change erase() { return {action::erase, 0}; }
  /// An erase that the caller counts itself.
  static constexpr change unlink() { return {action::unlink, 0}; }

  [[nodiscard]] constexpr bool removes() const { return what >= action::erase; }
};

/// A payload if the key was present, or else 0. Unlike std::optional it stays in two registers.
struct lookup {
  u64 payload = 0;
  bool found = false;
  bool migrating = false;      ///< `load` found it in or beyond a closed table
  unsigned char position = 0;  ///< `load_node` found it at this choice and way, perhaps
  constexpr explicit operator bool() const { return found; }
};

/// How an insert's fast path ended.
enum class quick { unsure, inserted, present };

struct quick_result {
  quick outcome = quick::unsure;
  u64 payload = 0;  ///< if present
};

template <layout L>
class BUBBLE_API word_table {
 public:
  explicit word_table(const options& given) : chain_(given, L::limits) {}
  explicit word_table(const table_chain* like) noexcept : chain_(like) {}

  [[nodiscard]] BUBBLE_INLINE table_chain& chain() const { return chain_; }

  [[nodiscard]] BUBBLE_INLINE lookup load(u64 key, memory_hooks hooks) const {
    lookup result;
    if (!try_load<bucket_pair<L>>(key, result)) [[unlikely]] {
      result = load_later_phase(key, hooks);
    }
    sanitizer::acquire(sync_point(key));
    return result;
  }

  /// For a payload that is a node, which `protection` guards on return. An empty guard takes a cell if it needs one.
  /// With `Writes`, the key's buckets are fetched ready for a CAS.
  template <bool Writes>
  [[nodiscard]] BUBBLE_INLINE lookup load_node(u64 key, guard& protection, memory_hooks hooks) const {
    lookup result;
    const auto protect = [&](const thread_state& self, const void* node)
                             BUBBLE_INLINE_LAMBDA { return protection.try_set(self, node); };
    if (!BUBBLE_SURELY((try_load_node<bucket_pair<L>, Writes>(key, protect, result)))) {
      if (!protection) {
        protection = guard::for_call(this_thread(*chain_.runtime));
      }
      return load_node(key, protection.pointer(), hooks);
    }
    sanitizer::acquire(sync_point(key));
    return result;
  }

  [[nodiscard]] BUBBLE_INLINE lookup load_node(u64 key, hazard_pointer cell, memory_hooks hooks) const {
    cell.set_owned(nullptr);  // an uninstrumented library would not report the last node's last use
    const lookup result = load_node_later_phase(key, cell, hooks);
    sanitizer::acquire(sync_point(key));
    return result;
  }

  // These two try only the slot in which a scan saw the key.

  [[nodiscard]] BUBBLE_INLINE lookup try_load(scanned_slot at) const {
    const word seen = read(*at.cell);
    return BUBBLE_SURELY(seen.meta == at.live_meta) ? found_in_scan(at, seen.payload) : lookup{};
  }

  [[nodiscard]] BUBBLE_INLINE lookup try_load_node(scanned_slot at, hazard_pointer cell) const {
    const u64 node = at.cell->peek_payload();
    this_thread(*chain_.runtime).protect(cell, hazard_for(node));
    if (BUBBLE_SURELY((read(*at.cell) == word{at.live_meta, node}))) {
      return found_in_scan(at, node);
    }
    cell.take_back();
    return {};
  }

  /// Applies `decide(payload)` atomically and returns the payload that it was given. `decide` may
  /// run more than once, and must not call into any map.
  template <std::invocable<u64> Decide>
  BUBBLE_INLINE lookup modify(u64 key, Decide decide, memory_hooks hooks) {
    sanitizer::release(sync_point(key));
    lookup result;
    if (!try_modify<bucket_pair<L>>(key, decide, hooks, result)) [[unlikely]] {
      result = modify_general(key, decide, hooks);
    }
    sanitizer::acquire(sync_point(key));
    return result;
  }

  /// False if the key is absent or has another payload.
  BUBBLE_INLINE bool compare_exchange(u64 key, u64 expected, change desired, memory_hooks hooks) {
    const lookup seen = modify(key, [=](u64 payload) { return payload == expected ? desired : change::keep(); }, hooks);
    return seen.found && seen.payload == expected;
  }

  /// The same, but it first tries the slot where the key was last seen, with no probe.
  BUBBLE_INLINE bool compare_exchange_at(unsigned position, u64 key, u64 expected, change desired, memory_hooks hooks) {
    sanitizer::release(sync_point(key));
    thread_state& self = *recent_thread();
    const hazard_pointer cell = self.table_hazard;
    write outcome = write::lost;
    if (table* t = enter_quickly(self, cell); BUBBLE_SURELY(t)) {
      const unsigned choice = position / L::limits.ways % 2;
      outcome = try_write(self, *t, t->bucket<L>(key, choice)[position % L::limits.ways],
                          {make_meta<L>(kind::live, key, choice), expected}, desired);
    }
    cell.set(nullptr);
    return BUBBLE_SURELY(finish(outcome, hooks)) || compare_exchange_again(key, expected, desired, hooks);
  }

  /// Inserts the key if it is absent; otherwise returns its payload.
  BUBBLE_INLINE lookup insert(u64 key, u64 payload, memory_hooks hooks) {
    sanitizer::release(sync_point(key));
    const quick_result tried = try_insert(key, payload);
    const lookup present = BUBBLE_SURELY(tried.outcome != quick::unsure)
                               ? lookup{tried.payload, tried.outcome == quick::present}
                               : insert_general(key, payload, hooks);
    sanitizer::acquire(sync_point(key));
    return present;
  }

  /// For keys that share a word: they count towards size() and capacity although they take no slot.
  /// Call `admit_collision`, which may throw as `insert` does, before one joins. It returns false instead
  /// if the word's payload is no longer `seen`.
  bool admit_collision(u64 key, u64 seen, memory_hooks hooks);

  /// For a change to size() that the table does not see. The thread must have just used the table.
  void count_insert() noexcept { chain_.read_stripes()->count_insert(*recent_thread()); }
  void count_erase() noexcept { chain_.read_stripes()->count_erase(*recent_thread()); }

  /// What a write does for the others once it has taken effect, and so must not throw.
  BUBBLE_NOINLINE void help(memory_hooks hooks, bool inserts = false) const noexcept;

  /// Starts to fetch the key's buckets.
  BUBBLE_INLINE void prefetch(u64 key) const {
    const thread_state& self = *recent_thread();
    const hazard_pointer cell = self.table_hazard;
    table* t = enter_quickly(self, cell);
    if (BUBBLE_SURELY(t)) {
      const bucket_pair<L> pair(*t, key);
      native::prefetch_early(t->read_epoch().roomy() ? pair.high() : pair.low());
      native::prefetch_early(pair.high());
    }
    cell.set(nullptr);
    if (!BUBBLE_SURELY(t)) {
      prefetch_general(key);
    }
  }

  BUBBLE_INLINE void prefetch_to_write(u64 key) const {
    const thread_state& self = *recent_thread();
    if (table* t = enter_quickly(self, self.table_hazard); BUBBLE_SURELY(t)) {
      bucket_pair<L>(*t, key).prefetch_to_write();
    }
    self.table_hazard.set(nullptr);
  }

  void reserve(std::size_t entries, memory_hooks hooks);
  void shrink_to_fit(memory_hooks hooks);
  /// Finishes any migration, then frees what no thread guards.
  void reclaim(memory_hooks hooks);
  /// For locations.hpp. The only table, if there is one; and in it the place of a key that is present.
  [[nodiscard]] table* table_at_rest(memory_hooks hooks) const;
  [[nodiscard]] static std::size_t location_of(table& t, u64 key);
  /// With `scan`, reads every slot and hand for `stash` and `mean_hit_probes`.
  [[nodiscard]] table_stats stats(bool scan) const;
  /// Frees everything, nodes too. Needs exclusive access.
  void destroy(memory_hooks hooks) noexcept;

 private:
  template <class Buckets>
  BUBBLE_INLINE bool try_load(u64 key, lookup& result) const {
    return fast_probe<Buckets, false>(*recent_thread(), key, [&](table&, candidate at) BUBBLE_INLINE_LAMBDA {
      const word seen = read_wide(*at.cell);
      if (!BUBBLE_SURELY(seen.meta == at.meta)) {
        return false;
      }
      native::compiler_fence();  // or GCC would turn the branch into a flag, and test that
      result = {seen.payload, true};
      return true;
    });
  }

  /// The hazard is stored before the word is known to be the key's, so that one read checks both.
  template <class Buckets, bool Writes, std::invocable<const thread_state&, const void*> Protect>
  BUBBLE_INLINE bool try_load_node(u64 key, Protect protect, lookup& result) const {
    thread_state& self = *recent_thread();
    return fast_probe<Buckets, Writes>(self, key, [&](table&, candidate at) BUBBLE_INLINE_LAMBDA {
      const u64 node = at.cell->peek_payload();
      result = {.payload = node, .found = true, .position = static_cast<unsigned char>(at.position)};
      const hazard_pointer cell = protect(self, hazard_for(node));
      if (!cell) {
        return false;
      }
      self.fence();
      if (BUBBLE_SURELY((read_wide(*at.cell) == word{at.meta, node}))) {
        return true;
      }
      cell.take_back();
      return false;
    });
  }

  BUBBLE_INLINE lookup found_in_scan(scanned_slot at, u64 payload) const {
    sanitizer::acquire(sync_point(at.live_meta));  // it has the key word's low bits
    constexpr unsigned ways = L::limits.ways;
    const auto way = reinterpret_cast<std::uintptr_t>(at.cell) / sizeof(slot) % ways;
    return {.payload = payload,
            .found = true,
            .position = static_cast<unsigned char>((choice_of<L>(at.live_meta) * ways) + way)};
  }

  /// The CAS at home is inline. Restoring registers after a call would wait for that CAS's address, and so keep the
  /// next call's cache miss from overlapping this one's.
  BUBBLE_INLINE quick_result try_insert(u64 key, u64 payload) {
    thread_state& self = *recent_thread();
    const hazard_pointer cell = self.table_hazard;
    quick_result result;
    if (table* t = enter_quickly(self, cell); BUBBLE_SURELY(t)) {
      const bucket_pair<L> pair(*t, key);
      pair.prefetch_to_write();
      if (const user_insert caller(*chain_.read_stripes(), self); BUBBLE_SURELY(caller.has_credit())) {
        const at_home first = L::limits.ways > 1 && BUBBLE_SURELY(t->has_homes)
                                  ? insert_at_home<L>(pair.high(), key, payload, caller)
                                  : at_home::used_up;
        result =
            first == at_home::inserted ? quick_result{quick::inserted} : insert_by_claim(key, payload, self, *t, first);
      }
    }
    cell.set(nullptr);
    return result;
  }

  enum class write { lost, done, done_with_stash };

  BUBBLE_INLINE write try_write(const thread_state& self, table& t, slot& cell, word seen, change next) {
    if (!next.removes()) {
      return next.what == change::action::keep || replace(cell, seen, {seen.meta, next.payload}) ? write::done
                                                                                                 : write::lost;
    }
    if (!replace(cell, seen, vacated_word)) {
      return write::lost;
    }
    if (next.what == change::action::erase) {
      chain_.read_stripes()->count_erase(self);
    }
    return t.stashed.load(std::memory_order_relaxed) > 0 ? write::done_with_stash : write::done;
  }

  /// Returns whether the write took effect. An erase has made room, which a stashed key may be able to use.
  BUBBLE_INLINE bool finish(write outcome, memory_hooks hooks) {
    if (outcome == write::done_with_stash) [[unlikely]] {
      help(hooks);
    }
    return outcome != write::lost;
  }

  template <class Buckets, class Decide>
  BUBBLE_INLINE bool try_modify(u64 key, Decide decide, memory_hooks hooks, lookup& result) {
    write outcome = write::done;
    thread_state& self = *recent_thread();
    return fast_probe<Buckets, true>(self, key,
                                     [&](table& t, candidate at) BUBBLE_INLINE_LAMBDA {
                                       const word seen = read_wide(*at.cell);
                                       result = {seen.payload, true};
                                       return BUBBLE_SURELY(seen.meta == at.meta) &&
                                              (outcome = try_write(self, t, *at.cell, seen, decide(seen.payload))) !=
                                                  write::lost;
                                     }) &&
           finish(outcome, hooks);
  }

  /// True if the key is absent, or if `on_match`, called with a slot that may name it, says that the call is done.
  template <class Buckets, bool Writes, std::predicate<table&, candidate> OnMatch>
  BUBBLE_INLINE bool fast_probe(thread_state& self, u64 key, OnMatch on_match) const {
    const hazard_pointer cell = self.table_hazard;
    table* const t = protect_root(self, cell);
    const bool done = BUBBLE_SURELY(t) && BUBBLE_SURELY((descend<Buckets, Writes>(*t, key, on_match)));
    cell.set(nullptr);
    return done;
  }

  template <class Buckets, bool Writes, std::predicate<table&, candidate> OnMatch>
  BUBBLE_INLINE static bool descend(table& t, u64 key, OnMatch on_match) {
    if (const epoch now = t.read_epoch();
        L::limits.ways > 1 && Buckets::choices == 2 && now.bits == 2 + epoch::roomy_bit) {
      slot* const home = t.bucket<L>(key, home_choice);
      if constexpr (Writes) {
        native::prefetch_to_write(home);
      }
      if (const unsigned matches = read_fingerprints<L, true>(home).match_spread(key)) [[likely]] {
        return on_match(t, first_at_home<L>(home, matches, key));
      }
      // Fresh now, so fresh throughout the probe: the Home first invariant.
      if (read_meta(home[L::limits.ways - 1]) == fresh_word.meta) [[likely]] {
        note(event::missed_at_home);
        return true;
      }
    } else if (!BUBBLE_SURELY(now.bits == Buckets::choices)) {
      return false;
    }
    const Buckets buckets(t, key);
    if constexpr (Writes) {
      buckets.prefetch_to_write();
    }
    if (const unsigned matches = buckets.template match<true>(key)) [[likely]] {
      return on_match(t, buckets.template first<kind::live>(matches, key));
    }
    // Probing twice keeps hits away from the hands, which evictions write.
    return names_only<true>(0, buckets, t, key);
  }

  /// Protects the root in `cell`, which the caller must clear. Null if there is none, or on meeting anything.
  BUBBLE_INLINE table* protect_root(const thread_state& self, hazard_pointer cell) const {
    table* t = chain_.root.load(std::memory_order_relaxed);
    cell.set(t);
    light_fence();
    if (!BUBBLE_SURELY(self.is_fast_in(chain_.runtime))) {
      if (self.owner != chain_.runtime || !self.has_wide_access) {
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

  /// The same, and null unless the root is open with two choices.
  BUBBLE_INLINE table* enter_quickly(const thread_state& self, hazard_pointer cell) const {
    table* t = protect_root(self, cell);
    return BUBBLE_SURELY(t) && BUBBLE_SURELY(t->read_epoch().is_open_with(2)) ? t : nullptr;
  }

  template <class Decide>
  BUBBLE_NOINLINE lookup modify_general(u64 key, Decide decide, memory_hooks hooks) {
    if (lookup result; try_modify<bucket_triple<L>>(key, decide, hooks, result)) {
      return result;
    }
    for (;;) {
      const lookup seen = load_general(key, {}, hooks);
      if (!seen) {
        return seen;
      }
      const change next = decide(seen.payload);
      if (next.what == change::action::keep || replace_general(key, seen.payload, next, hooks)) {
        return seen;
      }
    }
  }

  /// Stands for the key's slot in the eyes of ThreadSanitizer. A runtime begins with this many bytes.
  [[nodiscard]] BUBBLE_INLINE const void* sync_point(u64 key) const {
    return reinterpret_cast<const char*>(chain_.runtime) + (key % sanitizer::sync_points);
  }

  [[nodiscard]] lookup load_later_phase(u64 key, memory_hooks hooks) const;
  [[nodiscard]] lookup load_node_later_phase(u64 key, hazard_pointer cell, memory_hooks hooks) const;
  bool compare_exchange_again(u64 key, u64 expected, change desired, memory_hooks hooks);
  [[nodiscard]] BUBBLE_NOINLINE lookup load_general(u64 key, hazard_pointer node_hazard, memory_hooks hooks) const;
  [[nodiscard]] lookup load_in_chain(u64 key, hazard_pointer node_hazard, u64& generation) const;
  BUBBLE_NOINLINE void after_lookup(u64 generation, memory_hooks hooks) const noexcept;
  void prefetch_general(u64 key) const;
  bool replace_general(u64 key, u64 expected, change desired, memory_hooks hooks);
  BUBBLE_NOINLINE quick_result insert_by_claim(u64 key, u64 payload, thread_state& self, table& t, at_home first);
  BUBBLE_NOINLINE lookup insert_general(u64 key, u64 payload, memory_hooks hooks);

  mutable table_chain chain_;
};

}  // namespace bubble::detail
