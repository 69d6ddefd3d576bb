#pragma once

// Any keys and values that do not fit in a slot. The payload is a node, so evictions and growth never touch an entry
// or call the user's hash. This file has what all kinds of node share; "Storage" in docs/design.md compares them.

#include <bubble/detail/storage/node/atomic_value_nodes.hpp>
#include <bubble/detail/storage/node/node_scan.hpp>
#include <bubble/detail/storage/node/shared_key_nodes.hpp>
#include <bubble/detail/storage/shared/handles.hpp>

namespace bubble::detail {

template <members Members, class T, node_kind Nodes>
class node_storage {
  using keys = typename Nodes::keys;
  using Key = typename keys::key_type;
  using cursor = node_cursor<Members, Nodes>;

 public:
  /// A handle to the key of a set, or to the value.
  template <class U>
  using handle_to = std::conditional_t<changes_in_place<T>, copy_handle<U>, node_handle<U>>;

  BUBBLE_HOT explicit node_storage(Members& map) : map_(map) {}

  [[nodiscard]] BUBBLE_HOT memory_hooks hooks() const noexcept { return cursor::hooks_of(map_); }
  static constexpr std::size_t node_bytes() { return Nodes::entry_bytes; }
  static constexpr entry_format format() {
    return {
        .key_at = Nodes::key_at, .key_in_word = !keys::collides, .in_node = true, .atomic_value = changes_in_place<T>};
  }

  template <class K, class F>
  BUBBLE_HOT bool visit(const K& key, F&& f) const {
    return visit_word(keys::word_of(map_, key), key, f);
  }

  template <class U, class K, class Part>
  [[nodiscard]] handle_to<U> get(const K& key, Part part) const {
    if (cursor at = start_to_hold(key); at.template seek<intent::read>(key)) {
      if (const auto seen = Nodes::read(at.node())) {
        return hold<U>(at, seen, part);
      }
    }
    return {};
  }

  template <class Keys, class ToKey, class F>
  std::size_t find_many(Keys& wanted, ToKey to_key, F f) const {
    std::size_t hits = 0;
    pipeline(
        map_.table, hooks(), wanted, [&](const auto& key) { return keys::word_of(map_, to_key(key)); }, prefetch_node,
        [&](std::size_t index, const auto& key, u64 word) {
          hits += visit_word(word, to_key(key), [&](const Key& stored, const T& value) { f(index, stored, value); })
                      ? 1U
                      : 0U;
        });
    return hits;
  }

  template <class K, class... Args>
  bool try_emplace(K&& key, Args&&... args) {
    cursor at = start_at(key);
    return insert_or<intent::insert>(at, accept_any, nothing_more, std::forward<K>(key), std::forward<Args>(args)...);
  }

  template <class U, class Part, class K, class... Args>
  std::pair<handle_to<U>, bool> get_or_emplace(Part part, K&& key, Args&&... args) {
    handle_to<U> held;
    const auto hold_present = [&](cursor& present, const auto& seen) {
      held = hold<U>(present, seen, part);
      return true;
    };
    // Before it is published, as it may be erased at once.
    const auto hold_new = [&](const cursor& absent, u64 new_node) {
      held.reset();
      cursor ahead(map_, absent.word(), handle_guard());
      ahead.adopt(new_node);
      held = hold<U>(ahead, Nodes::read(new_node), part);
    };
    cursor at = start_to_hold(key);
    const bool inserted =
        insert_or<intent::insert>(at, hold_present, hold_new, std::forward<K>(key), std::forward<Args>(args)...);
    return {std::move(held), inserted};
  }

  /// Builds the entry first, so that its key need not move.
  template <class KeyArgs, class... Args>
  bool emplace(KeyArgs&& key_args, Args&&... args) {
    const typename Nodes::heap from{map_.table.chain(), map_.allocator};
    owned<Nodes> new_node(from, Nodes::make(from, std::forward<KeyArgs>(key_args), std::forward<Args>(args)...));
    const Key& key = *static_cast<const Key*>(Nodes::key(new_node.get()));
    for (cursor at = start_at(key); !if_present<intent::insert>(at, key, accept_any);) {
      if (at.install(new_node)) {
        return true;
      }
    }
    return false;
  }

  template <class K, class V>
  bool insert_or_assign(K&& key, V&& value) {
    cursor at = start_at(key);
    return assign(at, [](cursor& /*at*/, const auto& /*old*/) {}, std::forward<K>(key), std::forward<V>(value));
  }

  template <class K, class V>
  handle_to<T> exchange(K&& key, V&& value) {
    handle_to<T> held;
    cursor at = start_to_hold(key);
    at.keep_guard();
    assign(
        at, [&](cursor& present, const auto& old) { held = hold<T>(present, old, value_part); }, std::forward<K>(key),
        std::forward<V>(value));
    return held;
  }

  template <class K, class Accept, class F>
  replaced replace_if(const K& key, Accept&& accept, F&& f) {
    bool accepted = false;
    cursor at = start_at(key);
    const bool present = if_present<to_revise>(at, key, [&](cursor& /*at*/, const auto& seen) BUBBLE_INLINE_LAMBDA {
      accepted = detail::call(accept, *seen);
      return !accepted || revise(at, seen, f);
    });
    return !present ? replaced::absent : accepted ? replaced::yes : replaced::refused;
  }

  /// `on_absent` runs before each attempt to insert.
  template <class K, class V, class F, std::invocable OnAbsent>
  bool upsert(K&& key, V&& initial, F&& f, OnAbsent on_absent) {
    cursor at = start_at(key);
    return insert_or<to_revise>(
        at, [&](cursor& present, const auto& seen) BUBBLE_INLINE_LAMBDA { return revise(present, seen, f); },
        [&](const cursor& /*at*/, u64 /*new_node*/) { on_absent(); }, std::forward<K>(key), std::forward<V>(initial));
  }

  template <class K, class F>
  bool compute(K&& key, F& f) {
    cursor at = start_at(key);
    owned<Nodes> lost(at.heap());
    std::optional<bool> present = try_compute(at, std::forward<K>(key), f, lost);
    while (!present) {
      const owned<Nodes> holder(at.heap(), lost.get());
      lost.rename(0);
      if constexpr (left_intact<K>) {
        present = try_compute(at, key, f, lost);  // NOLINT(bugprone-use-after-move)
      } else {
        present = try_compute(at, std::move(*static_cast<Key*>(Nodes::key(holder.get()))), f, lost);
      }
    }
    return *present;
  }

  template <class K>
  bool erase(const K& key) {
    return erase_if(key, [](const T& /*value*/) { return true; });
  }

  template <class K, class Pred>
  bool erase_if(const K& key, Pred&& pred) {
    bool accepted = false;
    cursor at = start_at(key);
    const bool present =
        if_present<intent::relink>(at, key, [&](cursor& /*at*/, const auto& seen) BUBBLE_INLINE_LAMBDA {
          accepted = detail::call(pred, *seen);
          return !accepted || Nodes::remove(at, seen);
        });
    return present && accepted;
  }

  /// It compares no keys, so it also erases one that does not equal itself, such as a NaN.
  template <class Pred>
  std::size_t erase_all_if(Pred&& pred) {
    std::size_t erased = 0;
    for_each_node<Nodes>(map_, [&](cursor& at) BUBBLE_INLINE_LAMBDA {
      const auto seen = Nodes::read(at.node());
      if (!seen) {
        unlink_erased(at);
        return false;
      }
      if (const Key& key = at.key_in(at.node()); !detail::call(pred, key, *seen)) {
        return true;
      }
      const bool removed = Nodes::remove(at, seen);
      erased += removed ? 1U : 0U;
      return removed;
    });
    return erased;
  }

  template <class F>
  BUBBLE_HOT void for_each(F&& f) const {
    for_each_node<Nodes>(map_, [&](cursor& at) BUBBLE_INLINE_LAMBDA {
      show(at, f);
      return true;
    });
  }

  // For an iterator.

  /// Whether callbacks get temporaries.
  static constexpr bool copies_keys = !std::same_as<keys, key_as_object<Key>>;
  static constexpr bool copies_values = changes_in_place<T>;

  static constexpr auto prefetch_node = [](u64 node) BUBBLE_INLINE_LAMBDA { Nodes::prefetch(node); };

  /// Calls `f` for the key at `index` among those of a key word, if there is one, and leaves it guarded. Returns how
  /// many indices there are.
  template <class F>
  std::size_t open(const scanned_key<typename Members::layout_type>& found, std::size_t index, guard& protection,
                   F f) const {
    cursor at(map_, found.key(), protection ? std::move(protection) : guard::for_handle(map_.self()));
    const std::size_t length = index == 0 ? at.seek_first(found) : at.seek_index(index);
    if (at.node() != 0) {
      show(at, f);
    }
    protection = std::move(at).take_guard();
    return length;
  }

 private:
  static constexpr intent to_revise = changes_in_place<T> ? intent::change_in_place : intent::relink;

  template <class K>
  [[nodiscard]] BUBBLE_HOT cursor start_at(const K& key) const {
    const u64 word = keys::word_of(map_, key);
    return {map_, word, guard::for_call(map_.self())};
  }

  /// A handle to a value that changes in place holds a copy.
  [[nodiscard]] guard handle_guard() const { return changes_in_place<T> ? guard() : guard::for_handle(map_.self()); }

  template <class K>
  [[nodiscard]] BUBBLE_HOT cursor start_to_hold(const K& key) const {
    const u64 word = keys::word_of(map_, key);
    return {map_, word, handle_guard()};
  }

  template <class U, class Seen, class Part>
  BUBBLE_HOT static handle_to<U> hold(cursor& at, const Seen& seen, Part part) {
    if constexpr (changes_in_place<T>) {
      return copy_handle<T>(*seen);
    } else {
      const Key& stored = at.key_in(at.node());
      return {std::move(at).take_guard(), part(stored, *seen)};
    }
  }

  static constexpr auto accept_any = [](cursor& /*at*/, const auto& /*seen*/) { return true; };
  static constexpr auto nothing_more = [](const cursor& /*at*/, u64 /*new_node*/) {};

  template <class F>
  BUBBLE_HOT static bool show(const cursor& at, F& f) {
    const auto seen = Nodes::read(at.node());
    if (!BUBBLE_SURELY(seen)) {
      return false;
    }
    const Key& key = at.key_in(at.node());
    detail::call(f, key, *seen);
    return true;
  }

  template <class K, class F>
  BUBBLE_HOT bool visit_word(u64 word, const K& key, F&& f) const {
    cursor at(map_, word);
    return at.template seek<intent::read>(key) && show(at, f);
  }

  template <class Seen, class F>
  BUBBLE_HOT static bool revise(cursor& at, const Seen& seen, F& f) {
    return Nodes::revise(at, seen, [&]() -> decltype(auto) { return detail::call(f, *seen); });
  }

  BUBBLE_HOT static void unlink_erased(cursor& at) {
    note(event::found_erased);
    at.remove(change::unlink());
  }

  /// The first of the two primitives of a write. Calls `on_present(at, value)` until it reports that it is done, or the
  /// key is absent. Returns whether the key was present.
  template <intent Purpose, class K, class OnPresent>
  BUBBLE_HOT static bool if_present(cursor& at, const K& key, OnPresent&& on_present) {
    while (at.template seek<Purpose>(key)) {
      if (const auto seen = Nodes::read(at.node()); !BUBBLE_SURELY(seen)) {
        unlink_erased(at);
      } else if (on_present(at, seen)) [[likely]] {
        return true;
      }
    }
    return false;
  }

  /// The second: the same, but an absent key is inserted, with `on_absent(at, node)` before each attempt. Returns
  /// whether it inserted.
  template <intent Purpose, class OnPresent, std::invocable<cursor&, u64> OnAbsent, class K, class... Args>
  BUBBLE_HOT static bool insert_or(cursor& at, OnPresent on_present, OnAbsent on_absent, K&& key, Args&&... args) {
    if (if_present<Purpose>(at, key, on_present)) {
      return false;
    }
    owned<Nodes> new_node(
        at.heap(), Nodes::make(at.heap(), std::forward_as_tuple(std::forward<K>(key)), std::forward<Args>(args)...));
    on_absent(at, new_node.get());
    if (at.install(new_node)) [[likely]] {
      return true;
    }
    // The caller's key may have gone with a value that is not given back, or with one that the user's function uses.
    constexpr bool returns_key =
        Purpose == intent::insert && returnable<Key, K> && (returnable<T, Args...> || (left_intact<Args> && ...));
    // NOLINTBEGIN(bugprone-use-after-move): to give them back
    return insert_after_race(std::move(at), new_node, on_present, on_absent,
                             moved_argument<Key, returns_key>(Nodes::key(new_node.get()), key),
                             moved_argument<T, returnable<T, Args...>>(Nodes::start(new_node.get()), args...));
    // NOLINTEND(bugprone-use-after-move)
  }

  /// The user's function may refer to the value that was moved in, so it goes back first.
  template <class OnPresent, std::invocable<cursor&, u64> OnAbsent>
  BUBBLE_NOINLINE static bool insert_after_race(cursor at, owned<Nodes>& new_node, OnPresent on_present,
                                                OnAbsent on_absent, auto key, auto value) {
    const auto with_value_returned = [&](cursor& present, const auto& seen) {
      value.give_back();
      const bool done = on_present(present, seen);
      done ? key.give_back() : value.take_again();
      return done;
    };
    while (!if_present<intent::insert>(at, at.key_in(new_node.get()), with_value_returned)) {
      on_absent(at, new_node.get());
      if (at.install(new_node)) {
        return true;
      }
    }
    return false;
  }

  /// Calls `on_replaced(at, old value)` afterwards. Returns whether the key was absent.
  template <class OnReplaced, class K, class V>
  BUBBLE_HOT static bool assign(cursor& at, OnReplaced on_replaced, K&& key, V&& value) {
    if constexpr (changes_in_place<T>) {
      const T new_node = from_bits<T>(detail::make_bits<T>(std::forward<V>(value)));
      const auto overwrite = [=](cursor& present, const auto& seen) {
        return Nodes::revise(present, seen, [=] { return new_node; }) && (on_replaced(present, seen), true);
      };
      return insert_or<to_revise>(at, overwrite, nothing_more, std::forward<K>(key), new_node);
    } else {
      return Nodes::assign(at, std::forward<K>(key), std::forward<V>(value)) ||
             (on_replaced(at, Nodes::read(at.node())), false);
    }
  }

  /// Returns whether the key was present; or nothing if a rival inserted it first, and then `lost` has the key.
  template <class K, class F>
  static std::optional<bool> try_compute(cursor& at, K&& key, F& f, owned<Nodes>& lost) {
    const auto apply = [&](cursor& /*at*/, const auto& seen) {
      std::optional<T> next = detail::call(f, std::addressof(*seen));
      return next ? Nodes::revise(at, seen, [&]() -> T&& { return std::move(*next); }) : Nodes::remove(at, seen);
    };
    if (if_present<to_revise>(at, key, apply)) {
      return true;
    }
    if (std::optional<T> first = detail::call(f, static_cast<const T*>(nullptr))) {
      lost.rename(Nodes::make(at.heap(), std::forward_as_tuple(std::forward<K>(key)), std::move(*first)));
      // A neighbour's change does not run `f` again, since `f` may have made it.
      while (!at.install(lost)) {
        if (if_present<intent::insert>(at, at.key_in(lost.get()), accept_any)) {
          return std::nullopt;
        }
      }
    }
    return false;
  }

  Members& map_;
};

}  // namespace bubble::detail
