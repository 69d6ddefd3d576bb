#pragma once

// The storage for keys and values that do not fit in a slot. The payload points to a node, so evictions and growth
// never touch an entry or call the user's hash. shared/storage.hpp says what each call must do, and node_kind.hpp lists
// the kinds of node that `Nodes` can be.
//
// Nearly every write is one of two loops, which are at the end of the class: `if_present` and `insert_or`.

#include <bubble/detail/storage/node/atomic_value_nodes.hpp>
#include <bubble/detail/storage/node/node_scan.hpp>
#include <bubble/detail/storage/shared/handles.hpp>
#include <bubble/detail/storage/shared/moved_arguments.hpp>

namespace bubble::detail {

template <fields Fields, class T, node_kind Nodes>
class node_storage {
  using keys = typename Nodes::keys;
  using Key = typename keys::key_type;
  using cursor = node_cursor<Fields, Nodes>;

 public:
  using fields_type = Fields;
  using key_type = Key;
  using mapped_type = T;
  /// A value that changes in place cannot be pointed to, so its handle holds a copy.
  template <class U>
  using handle_to = std::conditional_t<changes_in_place<T>, copy_handle<U>, node_handle<U>>;

  static constexpr bool copies_keys = !std::same_as<keys, key_as_object<Key>>;
  static constexpr bool copies_values = changes_in_place<T>;
  static constexpr std::size_t node_bytes() { return Nodes::least_bytes; }
  static constexpr entry_format format() {
    return {.key_at = Nodes::key_at, .key_in_word = !keys::collides, .in_node = true, .atomic_value = copies_values};
  }
  BUBBLE_HOT static void prefetch_node(u64 node) { Nodes::prefetch(node); }

  BUBBLE_HOT explicit node_storage(Fields& map) : map_(map) {}

  template <class K>
  [[nodiscard]] BUBBLE_HOT u64 word_of(const K& key) const {
    return keys::word_of(map_, key);
  }

  [[nodiscard]] BUBBLE_HOT memory_hooks hooks() const noexcept { return node_disposal<Fields, Nodes>::hooks_of(map_); }

  // Lookups.

  template <class K, class F>
  BUBBLE_HOT bool visit(u64 word, const K& key, F&& f) const {
    cursor at(map_, word);
    return at.template seek<intent::read>(key) && show(at, f);
  }

  template <class U, class K, class Part>
  [[nodiscard]] handle_to<U> get(const K& key, Part part) const {
    if (cursor at = cursor_for_handle(word_of(key)); at.template seek<intent::read>(key)) {
      if (const auto seen = Nodes::read(at.node())) {
        return make_handle<U>(at, seen, part);
      }
    }
    return {};
  }

  // Inserts.

  template <class K, class... Args>
  bool try_emplace(K&& key, Args&&... args) {
    cursor at(map_, word_of(key));
    return insert_or<intent::insert>(at, leave_as_it_is, do_nothing, std::forward<K>(key), std::forward<Args>(args)...);
  }

  template <class U, class Part, class K, class... Args>
  std::pair<handle_to<U>, bool> get_or_emplace(Part part, K&& key, Args&&... args) {
    handle_to<U> result;
    const auto point_to_present = [&](cursor& present, const auto& seen) {
      result = make_handle<U>(present, seen, part);
      return true;
    };
    // The handle is made before the node is published, since another thread may erase it at once.
    const auto point_to_new = [&](const cursor& absent, u64 new_node) {
      result.reset();
      cursor ahead = cursor_for_handle(absent.word());
      ahead.adopt(new_node);
      result = make_handle<U>(ahead, Nodes::read(new_node), part);
    };
    cursor at = cursor_for_handle(word_of(key));
    const bool inserted = insert_or<intent::insert>(at, point_to_present, point_to_new, std::forward<K>(key),
                                                    std::forward<Args>(args)...);
    return {std::move(result), inserted};
  }

  /// Builds the node first, so that its key never has to move.
  template <class KeyArgs, class... Args>
  bool emplace(KeyArgs&& key_args, Args&&... args) {
    const typename Nodes::source from = source_of(map_);
    owned_node<Nodes> new_node(from, Nodes::make(from, std::forward<KeyArgs>(key_args), std::forward<Args>(args)...));
    const Key& key = *static_cast<const Key*>(Nodes::key(new_node.get()));
    for (cursor at(map_, word_of(key)); !if_present<intent::insert>(at, key, leave_as_it_is);) {
      if (at.install(new_node)) {
        return true;
      }
    }
    return false;
  }

  template <class K, class V>
  bool insert_or_assign(K&& key, V&& value) {
    cursor at(map_, word_of(key));
    return assign(at, do_nothing, std::forward<K>(key), std::forward<V>(value));
  }

  template <class K, class V, class F, std::invocable OnAbsent>
  bool upsert(K&& key, V&& initial, F&& f, OnAbsent on_absent) {
    cursor at(map_, word_of(key));
    return insert_or<to_revise>(
        at, [&](cursor& present, const auto& seen) BUBBLE_INLINE_LAMBDA { return revise(present, seen, f); },
        [&](const cursor& /*at*/, u64 /*new_node*/) { on_absent(); }, std::forward<K>(key), std::forward<V>(initial));
  }

  // Updates and erases.

  template <class K, class V>
  handle_to<T> exchange(K&& key, V&& value) {
    handle_to<T> before;
    cursor at = cursor_for_handle(word_of(key));
    at.keep_guard();
    const auto point_to_old = [&](cursor& present, const auto& old) {
      before = make_handle<T>(present, old, value_part);
    };
    assign(at, point_to_old, std::forward<K>(key), std::forward<V>(value));
    return before;
  }

  template <class K, class Accept, class F>
  replaced replace_if(const K& key, Accept&& accept, F&& f) {
    bool accepted = false;
    cursor at(map_, word_of(key));
    const bool present = if_present<to_revise>(at, key, [&](cursor& /*at*/, const auto& seen) BUBBLE_INLINE_LAMBDA {
      accepted = detail::call(accept, *seen);
      return !accepted || revise(at, seen, f);
    });
    return !present ? replaced::absent : accepted ? replaced::yes : replaced::refused;
  }

  template <class K, class F>
  bool compute(K&& key, F& f) {
    cursor at(map_, word_of(key));
    owned_node<Nodes> loser(at.source());
    std::optional<bool> present = try_compute(at, std::forward<K>(key), f, loser);
    while (!present) {
      const owned_node<Nodes> last_loser(at.source(), loser.release());
      if constexpr (left_intact<K>) {
        present = try_compute(at, key, f, loser);  // NOLINT(bugprone-use-after-move): it is intact
      } else {                                     // the caller's key has been moved into the node that lost
        present = try_compute(at, std::move(*static_cast<Key*>(Nodes::key(last_loser.get()))), f, loser);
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
    cursor at(map_, word_of(key));
    const auto erase_if_accepted = [&](cursor& /*at*/, const auto& seen) BUBBLE_INLINE_LAMBDA {
      accepted = detail::call(pred, *seen);
      return !accepted || Nodes::remove(at, seen);
    };
    return if_present<intent::replace_node>(at, key, erase_if_accepted) && accepted;
  }

  // The whole map. These compare no keys, so they also find one that does not equal itself, such as a NaN.

  template <class F>
  BUBBLE_HOT void for_each(F&& f) const {
    for_each_node<Nodes>(map_, [&](cursor& at) BUBBLE_INLINE_LAMBDA {
      show(at, f);
      return true;
    });
  }

  template <class F>
  std::size_t visit_scanned(const scanned_key& found, std::size_t index, guard& protection, F f) const {
    cursor at(map_, found.key, protection ? std::move(protection) : guard::for_handle(map_.self()));
    const std::size_t length = index == 0 ? at.seek_first(found) : at.seek_index(index);
    if (at.node() != 0) {
      show(at, f);
    }
    protection = std::move(at).take_guard();
    return length;
  }

  template <class Pred>
  std::size_t erase_all_if(Pred&& pred) {
    std::size_t erased = 0;
    for_each_node<Nodes>(map_, [&](cursor& at) BUBBLE_INLINE_LAMBDA { return try_erase_found(at, pred, erased); });
    return erased;
  }

  std::size_t clear() {
    std::size_t erased = 0;
    for_each_node<Nodes>(map_, [&](cursor& at) {
      if (at.is_in_list()) {
        erased += at.remove_list([](u64 /*node*/) {});
        return true;
      }
      return try_erase_found(at, [](const Key& /*key*/, const T& /*value*/) { return true; }, erased);
    });
    return erased;
  }

  void copy_entries_of(Fields& source) {
    node_storage(source).for_each([&](const Key& key, const T& value) { try_emplace(key, value); });
  }

  /// A value never changes once it is stored, so it cannot be moved from. It is copied instead.
  void move_entries_of(Fields& source) {
    if constexpr (std::copy_constructible<Key> && std::copy_constructible<T>) {
      copy_entries_of(source);
      source.table.destroy(node_storage(source).hooks());
    } else {
      reject("bubble: cannot move entries that cannot be copied between unequal allocators");
    }
  }

 private:
  static constexpr intent to_revise = changes_in_place<T> ? intent::change_in_place : intent::replace_node;

  static constexpr auto leave_as_it_is = [](cursor& /*at*/, const auto& /*seen*/) { return true; };
  static constexpr auto do_nothing = [](const cursor& /*at*/, const auto& /*node or value*/) {};

  /// A handle may live for long, so it does not use up one of the thread's few hazard pointers for calls.
  [[nodiscard]] BUBBLE_HOT cursor cursor_for_handle(u64 word) const {
    return {map_, word, changes_in_place<T> ? guard() : guard::for_handle(map_.self())};
  }

  template <class U, class Seen, class Part>
  BUBBLE_HOT static handle_to<U> make_handle(cursor& at, const Seen& seen, Part part) {
    if constexpr (changes_in_place<T>) {
      return copy_handle<T>(*seen);
    } else {
      const Key& stored = at.key_in(at.node());
      return {std::move(at).take_guard(), part(stored, *seen)};
    }
  }

  /// Calls `f(key, value)` for the node that was found. Returns false instead if its entry has been erased.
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

  template <class Seen, class F>
  BUBBLE_HOT static bool revise(cursor& at, const Seen& seen, F& f) {
    return Nodes::revise(at, seen, [&]() -> decltype(auto) { return detail::call(f, *seen); });
  }

  /// Helps the thread that marked the node erased, and has counted that already.
  BUBBLE_HOT static void unlink_erased(cursor& at) {
    note(event::found_erased);
    at.remove(0);
  }

  /// Erases the entry that was found if `pred` holds of it. Returns false if the caller must look at the key again.
  template <class Pred>
  BUBBLE_HOT static bool try_erase_found(cursor& at, Pred&& pred, std::size_t& erased) {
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
  }

  /// Returns whether the key was absent. If it was not, it calls `on_replaced(at, old value)` afterwards.
  template <class OnReplaced, class K, class V>
  BUBBLE_HOT static bool assign(cursor& at, OnReplaced on_replaced, K&& key, V&& value) {
    if constexpr (changes_in_place<T>) {
      const T desired = from_bits<T>(detail::make_bits<T>(std::forward<V>(value)));
      const auto overwrite = [=](cursor& present, const auto& seen) {
        if (!Nodes::revise(present, seen, [=] { return desired; })) {
          return false;
        }
        on_replaced(present, seen);
        return true;
      };
      return insert_or<to_revise>(at, overwrite, do_nothing, std::forward<K>(key), desired);
    } else {
      const bool absent = Nodes::assign(at, std::forward<K>(key), std::forward<V>(value));
      if (!absent) {
        on_replaced(at, Nodes::read(at.node()));
      }
      return absent;
    }
  }

  /// Returns whether the key was present. It returns nothing if a rival inserted the key first, and `loser` then owns
  /// the node that this call had made.
  template <class K, class F>
  static std::optional<bool> try_compute(cursor& at, K&& key, F& f, owned_node<Nodes>& loser) {
    const auto apply = [&](cursor& /*at*/, const auto& seen) {
      std::optional<T> next = detail::call(f, std::addressof(*seen));
      return next ? Nodes::revise(at, seen, [&]() -> T&& { return std::move(*next); }) : Nodes::remove(at, seen);
    };
    if (if_present<to_revise>(at, key, apply)) {
      return true;
    }
    if (std::optional<T> first = detail::call(f, static_cast<const T*>(nullptr))) {
      loser.adopt(Nodes::make(at.source(), std::forward_as_tuple(std::forward<K>(key)), std::move(*first)));
      // If only another key of the same key word has changed, `f` does not run again, since it may have made the
      // change.
      while (!at.install(loser)) {
        // NOLINTNEXTLINE(bugprone-use-after-move): `key` is used only if it is intact
        if (if_present<intent::insert>(at, either<seeks_by_argument<K, Key>>(key, at.key_in(loser.get())),
                                       leave_as_it_is)) {
          return std::nullopt;
        }
      }
    }
    return false;
  }

  /// Seeks the key and calls `on_present(at, value)`, again and again until that returns true or the key is absent.
  /// Returns whether the key was present.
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

  /// The same, but if the key is absent it builds a node from the arguments and inserts that. It calls
  /// `on_absent(at, node)` before each attempt to do so. Returns whether it inserted.
  template <intent Purpose, class OnPresent, std::invocable<cursor&, u64> OnAbsent, class K, class... Args>
  BUBBLE_HOT static bool insert_or(cursor& at, OnPresent on_present, OnAbsent on_absent, K&& key, Args&&... args) {
    if (if_present<Purpose>(at, key, on_present)) {
      return false;
    }
    owned_node<Nodes> new_node(at.source(), Nodes::make(at.source(), std::forward_as_tuple(std::forward<K>(key)),
                                                        std::forward<Args>(args)...));
    on_absent(at, new_node.get());
    if (at.install(new_node)) [[likely]] {
      return true;
    }
    // A rival was first, so the arguments that were moved into the node are moved back where that is safe. The caller's
    // key may lie inside its value, as in `insert(move(v.name), move(v))`. So the key is touched again only if the
    // value is whole. An upsert's function may use up the value, so an upsert never moves its key back.
    constexpr bool value_survives = returnable<T, Args...> || (left_intact<Args> && ...);
    constexpr bool returns_key = Purpose == intent::insert && returnable<Key, K> && value_survives;
    const Key& own_key = at.key_in(new_node.get());
    // NOLINTBEGIN(bugprone-use-after-move): see above
    return insert_after_race(std::move(at), either < seeks_by_argument<K, Key> && value_survives > (key, own_key),
                             new_node, on_present, on_absent,
                             moved_argument<Key, returns_key>(Nodes::key(new_node.get()), key),
                             moved_argument<T, returnable<T, Args...>>(Nodes::start(new_node.get()), args...));
    // NOLINTEND(bugprone-use-after-move)
  }

  /// The value goes back to the caller before each search, since the key or the user's function may refer to it.
  template <class K, class OnPresent, std::invocable<cursor&, u64> OnAbsent>
  BUBBLE_NOINLINE static bool insert_after_race(cursor at, const K& sought, owned_node<Nodes>& new_node,
                                                OnPresent on_present, OnAbsent on_absent, auto key, auto value) {
    do {
      value.give_back();
      if (if_present<intent::insert>(at, sought, on_present)) {
        key.give_back();
        return false;
      }
      value.take_again();
      on_absent(at, new_node.get());
    } while (!at.install(new_node));
    return true;
  }

  Fields& map_;
};

}  // namespace bubble::detail
