#pragma once

// A node is its key and value and nothing else, and a new value is a whole new node. That suits a key whose bytes can
// be copied, and a set, whose nodes are never replaced.

#include <bubble/detail/storage/node/node_cursor.hpp>

namespace bubble::detail {

template <members Members, key_form Keys, class T>
struct bare_nodes : node_format<Members, Keys, T> {
  using format = node_format<Members, Keys, T>;
  using typename format::heap;

  BUBBLE_HOT static void* key(u64 node) { return format::own_key(node); }
  BUBBLE_HOT static fixed_value<T> read(u64 node) { return {format::value(node)}; }

  template <class KeyArgs, class... Args>
  BUBBLE_HOT static u64 make(heap from, KeyArgs&& key_args, Args&&... args) {
    return format::build(from, std::forward<KeyArgs>(key_args), format::value_from(from, std::forward<Args>(args)...));
  }

  BUBBLE_HOT static void dispose(heap from, u64 node) noexcept {
    format::destroy_value(from, node);
    format::free_with_key(from, node);
  }

  /// Stores `make()`. False if the value is no longer the one that was read.
  template <std::invocable Make>
  BUBBLE_HOT static bool revise(auto& at, fixed_value<T> /*seen*/, Make make) {
    const heap from = at.heap();
    owned<bare_nodes> new_node(
        from, format::build(from, std::forward_as_tuple(at.key_in(at.node())),
                            [&](void* address) { detail::construct_result<T>(from.allocator, address, make); }));
    return at.install(new_node);
  }

  /// Returns whether the key was absent.
  template <class K, class V>
  BUBBLE_HOT static bool assign(auto& at, K&& given, V&& value) {
    using Key = typename Keys::key_type;
    // A key of another type is converted only if it is needed, as that may do anything.
    bool borrowed = std::same_as<std::remove_cvref_t<K>, Key> ? (at.prefetch(), false) : at.seek(given);
    const heap from = at.heap();
    owned<bare_nodes> new_node(
        from, borrowed ? make(from, std::forward_as_tuple(at.key_in(at.node())), std::forward<V>(value))
                       : make(from, std::forward_as_tuple(std::forward<K>(given)), std::forward<V>(value)));
    for (Key own(at.key_in(new_node.get()));;) {
      const bool present = at.seek(own);
      if (!present && left_intact<V> && std::exchange(borrowed, false)) {
        Keys::construct(from.allocator, std::addressof(own),
                        std::forward<K>(given));  // NOLINT(bugprone-use-after-move)
      }
      std::memcpy(key(new_node.get()), present ? key(at.node()) : std::addressof(own), Keys::least_bytes);
      if (at.install(new_node)) {
        return !present;
      }
    }
  }

  /// False if the value is no longer the one that was read.
  BUBBLE_HOT static bool remove(auto& at, fixed_value<T> /*seen*/) { return at.remove(change::erase()); }
};

}  // namespace bubble::detail
