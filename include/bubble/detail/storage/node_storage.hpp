#pragma once

// Any keys and values that do not fit in a slot. The payload is a node, so evictions and growth never touch an entry
// or call the user's hash. This file has what all kinds of node share; "Storage" in docs/design.md compares them.

#include <bubble/detail/storage/batches.hpp>
#include <bubble/detail/storage/handles.hpp>
#include <bubble/detail/storage/open_nodes.hpp>
#include <bubble/detail/storage/shared_key_nodes.hpp>

namespace bubble::detail {

template <core Core, class T, node_kind Nodes>
class node_storage {
  using keys = typename Nodes::keys;
  using Key = typename keys::key_type;
  using place = position<Core, Nodes>;

 public:
  /// A handle to the key of a set, or to the value.
  template <class U>
  using handle_to = std::conditional_t<changes_in_place<T>, copy_handle<U>, node_handle<U>>;

  BUBBLE_HOT explicit node_storage(Core& map) : map_(map) {}

  [[nodiscard]] BUBBLE_HOT memory_hooks hooks() const noexcept { return place::hooks_of(map_); }
  static constexpr std::size_t node_bytes() { return Nodes::entry_bytes; }
  static constexpr entry_format format() {
    return {
        .key_at = Nodes::key_at, .key_in_word = !keys::collides, .in_node = true, .open_value = changes_in_place<T>};
  }

  template <class K, class F>
  BUBBLE_HOT bool visit(const K& key, F&& f) const {
    return visit_word(keys::word_of(map_, key), key, f);
  }

  template <class U, class K, class Part>
  [[nodiscard]] handle_to<U> get(const K& key, Part part) const {
    handle_to<U> held;
    if constexpr (changes_in_place<T>) {
      visit(key, [&](const Key& /*key*/, const T& value) { held = copy_handle<T>(value); });
    } else {
      const u64 word = keys::word_of(map_, key);
      if (place at(map_, word, guard::for_handle(map_.self())); at.template seek<intent::read>(key)) {
        const Key& stored = at.key_in(at.node());
        const U& wanted = part(stored, *Nodes::read(at.node()));
        held = {std::move(at).take_guard(), wanted};
      }
    }
    return held;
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
    place at = start_at(key);
    return insert_or<intent::insert>(
        at, [](place& /*at*/, const auto& /*seen*/) { return true; }, [] {}, std::forward<K>(key),
        std::forward<Args>(args)...);
  }

  /// Builds the entry first, so that its key need not move.
  template <class KeyArgs, class... Args>
  bool emplace(KeyArgs&& key_args, Args&&... args) {
    const typename Nodes::heap from{map_.table.chain(), map_.allocator};
    owned<Nodes> fresh(from, Nodes::make(from, std::forward<KeyArgs>(key_args), std::forward<Args>(args)...));
    const Key& key = *static_cast<const Key*>(Nodes::key(fresh.get()));
    for (place at = start_at(key); !seek_value(at, key);) {
      if (at.commit(fresh)) {
        return true;
      }
    }
    return false;
  }

  template <class K, class V>
  bool insert_or_assign(K&& key, V&& value) {
    place at = start_at(key);
    if constexpr (changes_in_place<T>) {
      const T fresh = from_bits<T>(detail::make_bits<T>(std::forward<V>(value)));
      const auto overwrite = [=](place& present, const auto& seen) {
        return Nodes::revise(present, seen, [=] { return fresh; });
      };
      return insert_or<to_revise>(at, overwrite, [] {}, std::forward<K>(key), fresh);
    } else {
      return Nodes::assign(at, std::forward<K>(key), std::forward<V>(value));
    }
  }

  template <class K, class Accept, class F>
  replaced replace_if(const K& key, Accept&& accept, F&& f) {
    for (place at = start_at(key); at.template seek<to_revise>(key);) {
      const auto seen = Nodes::read(at.node());
      if (!seen) {
        break;
      }
      if (!detail::call(accept, *seen)) {
        return replaced::refused;
      }
      if (revise(at, seen, f)) {
        return replaced::yes;
      }
    }
    return replaced::absent;
  }

  /// `on_absent` runs before each attempt to insert.
  template <class K, class V, class F, std::invocable OnAbsent>
  bool upsert(K&& key, V&& initial, F&& f, OnAbsent on_absent) {
    place at = start_at(key);
    return insert_or<to_revise>(
        at, [&](place& present, const auto& seen) BUBBLE_INLINE_LAMBDA { return revise(present, seen, f); }, on_absent,
        std::forward<K>(key), std::forward<V>(initial));
  }

  template <class K>
  bool erase(const K& key) {
    return erase_if(key, [](const T& /*value*/) { return true; });
  }

  template <class K, class Pred>
  bool erase_if(const K& key, Pred&& pred) {
    for (place at = start_at(key); at.seek(key);) {
      const auto seen = Nodes::read(at.node());
      if (!seen || !detail::call(pred, *seen)) {
        break;
      }
      if (Nodes::remove(at, seen)) {
        return true;
      }
    }
    return false;
  }

  /// It compares no keys, so it also erases one that does not equal itself, such as a NaN.
  template <class Pred>
  std::size_t erase_all_if(Pred&& pred) {
    std::size_t erased = 0;
    for_each_node([&](place& at) BUBBLE_INLINE_LAMBDA {
      const auto seen = Nodes::read(at.node());
      if (!seen) {
        unlink_sealed(at);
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
    for_each_node([&](place& at) BUBBLE_INLINE_LAMBDA {
      show(at, f);
      return true;
    });
  }

 private:
  static constexpr intent to_revise = changes_in_place<T> ? intent::change_in_place : intent::relink;

  template <class K>
  [[nodiscard]] BUBBLE_HOT place start_at(const K& key) const {
    const u64 word = keys::word_of(map_, key);
    return {map_, word, guard::for_call(map_.self())};
  }

  static constexpr auto prefetch_node = [](u64 node) BUBBLE_INLINE_LAMBDA { Nodes::prefetch(node); };

  template <class F>
  BUBBLE_HOT static bool show(const place& at, F& f) {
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
    place at(map_, word);
    return at.template seek<intent::read>(key) && show(at, f);
  }

  template <class Seen, class F>
  BUBBLE_HOT static bool revise(place& at, const Seen& seen, F& f) {
    return Nodes::revise(at, seen, [&]() -> decltype(auto) { return detail::call(f, *seen); });
  }

  BUBBLE_HOT static void unlink_sealed(place& at) {
    note(event::found_sealed);
    at.remove(change::unlink());
  }

  /// Seeks the key, for a call that will insert it if it is absent. Returns its value, as `Nodes::read` does.
  template <intent Purpose = intent::insert, class K>
  BUBBLE_HOT static std::optional<decltype(Nodes::read(0))> seek_value(place& at, const K& key) {
    while (at.template seek<Purpose>(key)) {
      if (const auto seen = Nodes::read(at.node()); BUBBLE_SURELY(seen)) {
        return seen;
      }
      unlink_sealed(at);
    }
    return std::nullopt;
  }

  /// Inserts, or calls `on_present(at, value)` until it reports that it is done. Returns whether it inserted.
  template <intent Purpose, class OnPresent, std::invocable OnAbsent, class K, class... Args>
  BUBBLE_HOT static bool insert_or(place& at, OnPresent on_present, OnAbsent on_absent, K&& key, Args&&... args) {
    while (const auto seen = seek_value<Purpose>(at, key)) {
      if (on_present(at, *seen)) [[likely]] {
        return false;
      }
    }
    owned<Nodes> fresh(
        at.heap(), Nodes::make(at.heap(), std::forward_as_tuple(std::forward<K>(key)), std::forward<Args>(args)...));
    on_absent();
    if (at.commit(fresh)) [[likely]] {
      return true;
    }
    // The caller's key may have gone with a value that is not given back, or with one that the user's function uses.
    constexpr bool returns_key =
        Purpose == intent::insert && returnable<Key, K> && (returnable<T, Args...> || (left_intact<Args> && ...));
    // NOLINTBEGIN(bugprone-use-after-move): to give them back
    return insert_after_race(std::move(at), fresh, on_present, on_absent,
                             moved_argument<Key, returns_key>(Nodes::key(fresh.get()), key),
                             moved_argument<T, returnable<T, Args...>>(Nodes::start(fresh.get()), args...));
    // NOLINTEND(bugprone-use-after-move)
  }

  /// The user's function may refer to the value that was moved in, so it goes back first.
  template <class OnPresent, std::invocable OnAbsent>
  BUBBLE_NOINLINE static bool insert_after_race(place at, owned<Nodes>& fresh, OnPresent on_present, OnAbsent on_absent,
                                                auto key, auto value) {
    for (;;) {
      if (const auto seen = seek_value(at, at.key_in(fresh.get()))) {
        value.give_back();
        if (on_present(at, *seen)) {
          key.give_back();
          return false;
        }
        value.take_again();
      } else if (on_absent(); at.commit(fresh)) {
        return true;
      }
    }
  }

  /// Calls `f(at)` for each key, and again with the key's next node for as long as it returns false.
  template <std::predicate<place&> F>
  BUBBLE_HOT void for_each_node(F f) const {
    guard protection;
    for_each_key(map_.table, hooks(), prefetch_node, [&](const scanned_key& found) BUBBLE_INLINE_LAMBDA {
      place at(map_, found.key, std::move(protection));
      // Keys beyond the length at the first look were not present throughout.
      const std::size_t length = at.seek_first(found);
      for (std::size_t index = 0; index < length;) {
        if ((at.node() != 0 && !f(at)) || ++index < length) {
          at.seek_index(index);
        }
      }
      protection = std::move(at).take_guard();
    });
  }

  Core& map_;
};

}  // namespace bubble::detail
