#pragma once

// Any other keys and values. The key word is the seeded hash and the payload a node; a write swaps the
// pointer and retires the old node. Evictions and growth never touch a node or call the user's hash.

#include <bubble/detail/concepts.hpp>
#include <bubble/detail/mix.hpp>
#include <bubble/detail/nodes.hpp>
#include <bubble/hash.hpp>

namespace bubble::detail {

template <class T>
class node_handle {
 public:
  node_handle() = default;
  node_handle(guard protection, const T& value) noexcept
      : guard_(std::move(protection)), value_(std::addressof(value)) {}
  node_handle(node_handle&& other) noexcept
      : guard_(std::move(other.guard_)), value_(std::exchange(other.value_, nullptr)) {}
  node_handle& operator=(node_handle&& other) noexcept {
    guard_ = std::move(other.guard_);
    value_ = std::exchange(other.value_, nullptr);
    return *this;
  }
  ~node_handle() = default;

  explicit operator bool() const noexcept { return value_ != nullptr; }
  const T& operator*() const noexcept { return *value_; }
  const T* operator->() const noexcept { return value_; }
  void reset() noexcept { *this = node_handle(); }

 private:
  guard guard_;
  const T* value_ = nullptr;
};

template <class Key, class T, class Hash, class KeyEqual, class Allocator, layout L>
class node_storage : public map_core<Hash, KeyEqual, Allocator, L, nodes<Key, T, Allocator>> {
  using heap = nodes<Key, T, Allocator>;
  using core = map_core<Hash, KeyEqual, Allocator, L, heap>;
  using owned = typename heap::owned;

 public:
  using core::core;
  using core::hooks;
  using core::memory;
  using core::table;
  template <class U>
  using handle_to = node_handle<U>;

  static constexpr std::size_t node_bytes() { return heap::entry_bytes(); }

  template <class K, class F>
  BUBBLE_INLINE bool visit(const K& key, F&& f) const {
    return visit_word(word_of(key), key, f);
  }

  template <class U, class K, class Part>
  [[nodiscard]] handle_to<U> get(const K& key, Part part) const {
    position at{word_of(key), guard(self().handle_cells)};
    if (!seek(at, key)) {
      return {};
    }
    return {std::move(at.protection), part(heap::key_of(at.match), heap::value_of(at.match)).get()};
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
    return emplace_or([](position& /*at*/) { return true; }, [] {}, std::forward<K>(key), std::forward<Args>(args)...);
  }

  template <class K, class V>
  bool insert_or_assign(K&& key, V&& value) {
    position at = open(word_of(key));
    if (!seek(at, key)) {
      return put(at, heap::make_entry(memory, std::forward<K>(key), std::forward<V>(value)));
    }
    owned fresh = heap::make_revision(memory, [&]() -> V&& { return std::forward<V>(value); });
    do {
      heap::share_key(memory, fresh, at.match);
      if (commit(at, fresh)) {
        return false;
      }
    } while (seek(at, key));
    heap::give_key(memory, fresh, std::forward<K>(key));
    return put(at, std::move(fresh));
  }

  template <class K, class Accept, class F>
  replaced replace_if(const K& key, Accept&& accept, F&& f) {
    for (position at = open(word_of(key)); seek(at, key);) {
      if (!std::invoke(accept, heap::value_of(at.match))) {
        return replaced::refused;
      }
      if (revise(at, f)) {
        return replaced::yes;
      }
    }
    return replaced::absent;
  }

  /// `on_absent` runs before each attempt to insert.
  template <class K, class V, class F, std::invocable OnAbsent>
  bool upsert(K&& key, V&& initial, F&& f, OnAbsent on_absent) {
    return emplace_or([&](position& at) { return revise(at, f); }, on_absent, std::forward<K>(key),
                      std::forward<V>(initial));
  }

  template <class K>
  bool erase(const K& key) {
    return erase_if(key, [](const T& /*value*/) { return true; });
  }

  template <class K, class Pred>
  bool erase_if(const K& key, Pred&& pred) {
    return erase_match(word_of(key), equal_to(key),
                       [&](u64 member) { return std::invoke(pred, heap::value_of(member)); });
  }

  template <class Pred>
  std::size_t erase_all_if(Pred&& pred) {
    std::size_t erased = 0;
    const auto accept = [&](u64 member) { return std::invoke(pred, heap::key_of(member), heap::value_of(member)); };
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
    for_each_member([&](u64 /*word*/, u64 member) { std::invoke(f, heap::key_of(member), heap::value_of(member)); });
  }

 private:
  /// What one call has seen of a key word.
  struct position {
    u64 word;
    guard protection;  ///< of `head`
    u64 head = 0;      ///< the published node, if any
    u64 match = 0;     ///< its member with the key, if any
  };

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
    if (seen) {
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
    f(heap::key_of(at.match), heap::value_of(at.match));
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
    if (at.match == 0) {
      table.admit_sharer(hooks());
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
      table.count_sharer(at.match == 0);
    }
    next.release();
    at.protection.drop();
    table.chain().retire(at.head, members, hooks());
    return true;
  }

  /// Stores a node that has its own key, whatever is there. Returns whether the key was absent.
  bool put(position& at, owned fresh) {
    while (!commit(at, fresh)) {
      seek(at, heap::key_of(fresh.get()));
    }
    return at.match == 0;
  }

  template <class F>
  bool revise(position& at, F& f) {
    owned fresh =
        heap::make_revision(memory, [&]() -> decltype(auto) { return std::invoke(f, heap::value_of(at.match)); });
    heap::share_key(memory, fresh, at.match);
    return commit(at, fresh);
  }

  /// Inserts, or calls `on_present` until it reports that it is done. Returns whether it inserted.
  template <std::predicate<position&> OnPresent, std::invocable OnAbsent, class K, class... Args>
  bool emplace_or(OnPresent on_present, OnAbsent on_absent, K&& key, Args&&... args) {
    position at = open(word_of(key));
    while (seek(at, key)) {
      if (on_present(at)) {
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
      } else if (on_present(at)) {
        return false;
      }
    }
  }

  template <std::predicate<const Key&> Same, class Accept>
  bool erase_match(u64 word, Same same, Accept accept) {
    for (position at = open(word); seek_match(at, same) && accept(at.match);) {
      if (owned nothing(memory); commit(at, nothing)) {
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
