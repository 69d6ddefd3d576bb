#pragma once

// A bare node is a key and a value and nothing else, and a new value is a whole new node. That suits a key whose bytes
// can simply be copied. It also suits any set, since a set never replaces a node.

#include <bubble/detail/storage/node/node_cursor.hpp>
#include <bubble/detail/storage/shared/moved_arguments.hpp>
#include <cstring>

namespace bubble::detail {

template <fields Fields, key_form Keys, class T>
struct bare_nodes : node_format<Fields, Keys, T> {
  using format = node_format<Fields, Keys, T>;
  using typename format::source;

  BUBBLE_HOT static void* key(u64 node) { return format::own_key(node); }
  BUBBLE_HOT static fixed_value<T> read(u64 node) { return {format::value(node)}; }
  static bool mark_erased(u64 /*node*/) { return true; }

  template <class KeyArgs, class... Args>
  BUBBLE_HOT static u64 make(source from, KeyArgs&& key_args, Args&&... args) {
    return format::build(from, std::forward<KeyArgs>(key_args), format::value_from(from, std::forward<Args>(args)...));
  }

  BUBBLE_HOT static void dispose(source from, u64 node) noexcept {
    format::destroy_value(from, node);
    format::free_with_key(from, node);
  }

  /// Replaces the value that `at` has found with `make_value()`. Returns false if another thread has changed it first.
  template <std::invocable MakeValue>
  BUBBLE_HOT static bool revise(auto& at, fixed_value<T> /*seen*/, MakeValue make_value) {
    const source from = at.source();
    const auto build_value = [&](void* address) { detail::construct_result<T>(from.allocator, address, make_value); };
    owned_node<bare_nodes> new_node(from,
                                    format::build(from, std::forward_as_tuple(at.key_in(at.node())), build_value));
    return at.install(new_node);
  }

  /// Stores the value whether the key is present or not, and returns whether it was absent. A key that is present must
  /// stay as it is, although the caller's is equal, so each attempt copies the right one into the node.
  template <class K, class V>
  BUBBLE_HOT static bool assign(auto& at, K&& given, V&& value) {
    using Key = typename Keys::key_type;
    // Making a `Key` from another type may have effects, so that is put off until the key is known to be absent.
    bool put_off = !std::same_as<std::remove_cvref_t<K>, Key> && at.seek(given);
    const source from = at.source();
    owned_node<bare_nodes> new_node(
        from, put_off ? make(from, std::forward_as_tuple(at.key_in(at.node())), std::forward<V>(value))
                      : make(from, std::forward_as_tuple(std::forward<K>(given)), std::forward<V>(value)));
    // NOLINTBEGIN(bugprone-use-after-move): `given` is read again only if it is intact
    for (Key own(at.key_in(new_node.get()));;) {
      const bool present = at.seek(either < seeks_by_argument<K, Key> && left_intact < V >> (given, own));
      if (!present && left_intact<V> && std::exchange(put_off, false)) {
        Keys::construct(from.allocator, std::addressof(own), std::forward<K>(given));
      }
      std::memcpy(key(new_node.get()), present ? key(at.node()) : std::addressof(own), Keys::least_bytes);
      if (at.install(new_node)) {
        return !present;
      }
    }
    // NOLINTEND(bugprone-use-after-move)
  }

  /// Erases the value that `at` has found. Returns false if another thread has changed it first.
  BUBBLE_HOT static bool remove(auto& at, fixed_value<T> /*seen*/) { return at.remove(); }
};

}  // namespace bubble::detail
