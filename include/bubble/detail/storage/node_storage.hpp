#pragma once

// Any other keys and values. The key word is the seeded hash and the payload a node; a write swaps the
// pointer and retires the old node, but see open_value.hpp. Evictions and growth never touch a node or
// call the user's hash.

#include <bubble/detail/storage/handles.hpp>
#include <bubble/detail/storage/nodes.hpp>
#include <bubble/detail/storage/open_value.hpp>
#include <bubble/detail/storage/string_hash.hpp>
#include <bubble/detail/table/mix.hpp>

namespace bubble::detail {

/// A handle to the key or value `U` of a map with values `T`.
template <class T, class U>
struct handle_for : std::type_identity<node_handle<U>> {};

template <changes_in_place T, class U>
struct handle_for<T, U> : std::type_identity<copy_handle<U>> {};

template <class Key, class T, class Hash, class KeyEqual, class Allocator, layout L>
class node_storage : public map_core<Hash, KeyEqual, Allocator, L, nodes<Key, typename stored_as<T>::type, Allocator>> {
  using heap = nodes<Key, typename stored_as<T>::type, Allocator>;
  using core = map_core<Hash, KeyEqual, Allocator, L, heap>;
  using owned = typename heap::owned;
  using owned_key = typename heap::owned_key;

 public:
  using core::core;
  using core::hooks;
  using core::memory;
  using core::table;
  template <class U>
  using handle_to = typename handle_for<T, U>::type;

  static constexpr std::size_t node_bytes() { return heap::entry_bytes(); }

  template <class K, class F>
  BUBBLE_INLINE bool visit(const K& key, F&& f) const {
    return visit_word(word_of(key), key, f);
  }

  template <class U, class K, class Part>
  [[nodiscard]] handle_to<U> get(const K& key, Part part) const {
    if constexpr (changes_in_place<T>) {
      position at = open(word_of(key));
      return seek(at, key) ? copy_handle<T>(*value_of(at.match)) : copy_handle<T>();
    } else {
      position at{word_of(key), guard(self().handle_cells)};
      if (!seek(at, key)) {
        return {};
      }
      return {std::move(at.protection), part(heap::key_of(at.match), *value_of(at.match)).get()};
    }
  }

  template <class Keys, class ToKey, class F>
  std::size_t find_many(Keys& keys, ToKey to_key, F f) const {
    std::size_t hits = 0;
    this->pipeline(
        keys, [&](const auto& key) { return word_of(to_key(key)); },
        [&](std::size_t index, const auto& key, u64 word) {
          hits += visit_word(word, to_key(key), [&](const Key& stored, const T& value) { f(index, stored, value); })
                      ? 1U
                      : 0U;
        });
    return hits;
  }

  template <class K, class... Args>
  bool try_emplace(K&& key, Args&&... args) {
    return emplace_or([](position& /*at*/, const owned& /*unused*/) { return true; }, [] {}, std::forward<K>(key),
                      std::forward<Args>(args)...);
  }

  template <class K, class V>
  bool insert_or_assign(K&& key, V&& value) {
    if constexpr (changes_in_place<T>) {
      const T fresh = from_bits<T>(make_bits<T>(std::forward<V>(value)));
      return upsert(std::forward<K>(key), fresh, [fresh](const T& /*old*/) { return fresh; }, [] {});
    } else if constexpr (std::same_as<std::remove_cvref_t<K>, Key> && std::is_trivially_copy_constructible_v<Key>) {
      return put_value(Key(key), std::forward<V>(value));
    } else {
      return put_value(std::forward<K>(key), std::forward<V>(value));
    }
  }

  template <class K, class Accept, class F>
  replaced replace_if(const K& key, Accept&& accept, F&& f) {
    for (position at = open(word_of(key)); seek(at, key);) {
      const auto old = value_of(at.match);
      if (!std::invoke(accept, *old)) {
        return replaced::refused;
      }
      if (revise(at, old, f)) {
        return replaced::yes;
      }
    }
    return replaced::absent;
  }

  /// `on_absent` runs before each attempt to insert.
  template <class K, class V, class F, std::invocable OnAbsent>
  bool upsert(K&& key, V&& initial, F&& f, OnAbsent on_absent) {
    const auto on_present = [&](position& at, const owned& unused) {
      // `f` may well refer to `initial`, so a loser of the race to insert moves it back.
      if constexpr (std::same_as<V, T> && !changes_in_place<T> && std::is_nothrow_move_assignable_v<T>) {
        if (unused) {
          initial = std::move(heap::value_in(unused));
          const bool done = revise(at, value_of(at.match), f);
          heap::value_in(unused) = std::forward<V>(initial);
          return done;
        }
      }
      return revise(at, value_of(at.match), f);
    };
    return emplace_or(on_present, on_absent, std::forward<K>(key), std::forward<V>(initial));
  }

  template <class K>
  bool erase(const K& key) {
    return erase_if(key, [](const T& /*value*/) { return true; });
  }

  template <class K, class Pred>
  bool erase_if(const K& key, Pred&& pred) {
    return erase_match(word_of(key), equal_to(key), [&](u64 member) { return judge(member, pred); });
  }

  template <class Pred>
  std::size_t erase_all_if(Pred&& pred) {
    std::size_t erased = 0;
    const auto accept = [&](u64 member) {
      return judge(member, [&](const T& value) -> bool { return std::invoke(pred, heap::key_of(member), value); });
    };
    for_each_member([&](u64 word, u64 member) {
      // The address also finds a key that does not equal itself, such as a NaN.
      const Key& key = heap::key_of(member);
      const auto same = [&](const Key& other) {
        return std::addressof(other) == std::addressof(key) || equal_to(key)(other);
      };
      erased += erase_match(word, same, accept) ? 1U : 0U;
    });
    return erased;
  }

  template <class F>
  void for_each(F&& f) const {
    for_each_member([&](u64 /*word*/, u64 member) { std::invoke(f, heap::key_of(member), *value_of(member)); });
  }

 private:
  /// What one call has seen of a key word.
  struct position {
    u64 word;
    guard protection;  ///< of `head`
    u64 head = 0;      ///< the published node, if any
    u64 match = 0;     ///< its member with the key, if any
    bool migrating = false;
  };

  /// Dereferences to a value that does not change while the member is protected.
  BUBBLE_INLINE static auto value_of(u64 member) {
    if constexpr (changes_in_place<T>) {
      return heap::value_of(member).load();
    } else {
      return std::addressof(heap::value_of(member));
    }
  }

  [[nodiscard]] BUBBLE_INLINE thread_state& self() const { return this_thread(*table.chain().domain); }
  [[nodiscard]] BUBBLE_INLINE position open(u64 word) const { return {word, guard(self().call_cells)}; }

  template <class K>
  [[nodiscard]] BUBBLE_INLINE u64 word_of(const K& key) const {
    if constexpr (std::same_as<Hash, hash<Key>> && std::invocable<const Hash&, const K&, hash_seed>) {
      return this->hasher(key, hash_seed{this->seed()});
    } else {
      return mix(static_cast<u64>(this->hasher(key)), this->seed());
    }
  }

  template <class K>
  [[nodiscard]] BUBBLE_INLINE auto equal_to(const K& key) const {
    return [this, &key](const Key& other) -> bool { return this->equality(other, key); };
  }

  template <std::predicate<const Key&> Same>
  BUBBLE_INLINE bool seek_match(position& at, Same same) const {
    const lookup seen = table.load(at.word, &at.protection.cell());
    at.head = seen ? seen.payload : 0;
    at.match = 0;
    at.migrating = seen.migrating;
    if (seen) {
      heap::prefetch(seen.payload);
      for (const u64 member : heap::members(seen.payload)) {
        if (same(heap::key_of(member))) {
          at.match = member;
          break;
        }
      }
    }
    return at.match != 0;
  }

  template <class K>
  BUBBLE_INLINE bool seek(position& at, const K& key) const {
    return seek_match(at, equal_to(key));
  }

  template <class K, class F>
  BUBBLE_INLINE bool visit_word(u64 word, const K& key, F&& f) const {
    position at = open(word);
    if (!seek(at, key)) {
      return false;
    }
    f(heap::key_of(at.match), *value_of(at.match));
    return true;
  }

  /// Puts `fresh` in the place of `at.match`; either may be missing. False if the key word has changed
  /// since it was sought, and then `fresh` is kept for another try.
  bool commit(position& at, owned& fresh) {
    if (at.head == 0) {
      const bool inserted = !table.insert(at.word, fresh.get(), hooks());
      if (inserted) {
        fresh.release();
      }
      return inserted;
    }
    if (at.match == 0 && !table.admit_collision(at.word, at.head, hooks())) {
      return false;
    }
    const std::size_t members = heap::members(at.head).size();
    const bool listed = at.head != at.match && (fresh || members > 1);
    owned list = listed ? heap::make_list(memory, at.head, at.match, fresh.get()) : owned(memory);
    owned& next = listed ? list : fresh;
    const change desired = next ? change::assign(next.get()) : change::erase();
    if (!table.compare_exchange(at.word, at.head, desired, hooks())) {
      return false;
    }
    if (listed && (at.match == 0 || !fresh)) {
      table.count_collision(at.match == 0);
    }
    next.release();
    at.protection.drop();
    table.chain().retire(at.head, members, hooks());
    return true;
  }

  /// Whether a `T` that was made from a `V` is sure to move on. A class may declare a copy that does not compile, or be
  /// unable to move with an allocator.
  template <class V>
  static constexpr bool moves_on =
      std::same_as<std::remove_cvref_t<V>, T>
          ? std::is_move_constructible_v<T>
          : std::is_nothrow_move_constructible_v<T> &&
                (!std::uses_allocator_v<T, Allocator> || std::is_constructible_v<T, T, const Allocator&>);

  /// insert_or_assign for a value that is not changed in place. A present key is never replaced.
  template <class K, class V>
  bool put_value(K&& key, V&& value) {
    const auto given = [&]() -> V&& { return std::forward<V>(value); };
    position at = open(word_of(key));
    if (seek(at, key)) {
      owned fresh = heap::make_revision(memory, given);
      do {
        heap::share_key(memory, fresh, at.match);
        if (commit(at, fresh)) {
          return false;
        }
      } while (seek(at, heap::key_of(fresh.get())));
      // Unless the key is ours alone it may have been a part of the value that was moved, so the erased one stands in.
      if constexpr (std::same_as<K, Key> || std::is_lvalue_reference_v<V> || std::is_trivially_copyable_v<V>) {
        return put(at, heap::make_key(memory, std::forward<K>(key)), std::move(fresh));
      } else {
        const owned_key erased = heap::keep_key(memory, fresh.get());
        return put(at, erased, std::move(fresh));
      }
    }
    if constexpr (moves_on<V>) {
      owned fresh = heap::make_entry(memory, std::forward<K>(key), given());
      do {
        if (commit(at, fresh)) {
          return true;
        }
      } while (!seek(at, heap::key_of(fresh.get())));
      const auto taken = [&]() -> T&& { return std::move(heap::value_in(fresh)); };
      return put(at, heap::keep_key(memory, fresh.get()), heap::make_revision(memory, taken));
    } else {
      const owned_key own = heap::make_key(memory, std::forward<K>(key));
      return put(at, own, heap::make_revision(memory, given));
    }
  }

  /// Stores a revision under the present key, or else under `own`. Returns whether the key was absent.
  bool put(position& at, const owned_key& own, owned fresh) {
    for (;; seek(at, heap::key_of(own.get()))) {
      heap::share_key(memory, fresh, at.match != 0 ? at.match : own.get());
      if (commit(at, fresh)) {
        return at.match == 0;
      }
    }
  }

  /// Stores `f(*old)`. False if the value is no longer `old`.
  template <class Old, class F>
  bool revise(position& at, const Old& old, F& f) {
    if constexpr (changes_in_place<T>) {
      if (!old.sealed()) [[likely]] {
        const bool stored = heap::value_of(at.match).assign(old, make_bits<T>(std::invoke(f, *old)));
        if (stored && at.migrating) [[unlikely]] {
          table.help(hooks());
        }
        return stored;
      }
    }
    owned fresh = heap::make_revision(memory, [&]() -> decltype(auto) { return std::invoke(f, *old); });
    heap::share_key(memory, fresh, at.match);
    return commit(at, fresh);
  }

  /// Inserts, or calls `on_present` until it reports that it is done. Returns whether it inserted.
  /// `on_present` is also given the entry that was built in vain, if any.
  template <std::predicate<position&, const owned&> OnPresent, std::invocable OnAbsent, class K, class... Args>
  bool emplace_or(OnPresent on_present, OnAbsent on_absent, K&& key, Args&&... args) {
    position at = open(word_of(key));
    while (seek(at, key)) {
      if (on_present(at, owned(memory))) {
        return false;
      }
    }
    owned fresh = heap::make_entry(memory, std::forward<K>(key), std::forward<Args>(args)...);
    for (;; seek(at, heap::key_of(fresh.get()))) {
      if (at.match == 0) {
        on_absent();
        if (commit(at, fresh)) {
          return true;
        }
      } else if (on_present(at, fresh)) {
        return false;
      }
    }
  }

  enum class verdict { keep, erase, look_again };

  template <class Pred>
  static verdict judge(u64 member, Pred&& pred) {
    const auto seen = value_of(member);
    if (!std::invoke(pred, *seen)) {
      return verdict::keep;
    }
    if constexpr (changes_in_place<T>) {
      if (!heap::value_of(member).seal(seen)) {
        return verdict::look_again;
      }
    }
    return verdict::erase;
  }

  template <std::predicate<const Key&> Same, std::invocable<u64> Judge>
  bool erase_match(u64 word, Same same, Judge verdict_on) {
    for (position at = open(word); seek_match(at, same);) {
      const verdict found = verdict_on(at.match);
      if (found == verdict::keep) {
        break;
      }
      if (owned nothing(memory); found == verdict::erase && commit(at, nothing)) {
        return true;
      }
    }
    return false;
  }

  template <std::invocable<u64, u64> F>
  void for_each_member(F f) const {
    const guard protection(self().call_cells);
    this->for_each_word([&](u64 word) {
      if (const lookup seen = table.load(word, &protection.cell())) {
        for (const u64 member : heap::members(seen.payload)) {
          f(word, member);
        }
      }
    });
  }
};

}  // namespace bubble::detail
