#pragma once

// Which storage a map's types call for.

#include <bubble/detail/storage/inline/inline_storage.hpp>
#include <bubble/detail/storage/node/node_storage.hpp>

namespace bubble::detail {

template <class Key, class T, class KeyEqual>
concept fits_inline = word_key<Key, KeyEqual> && word_value<T>;

/// A `Hash` of the user's own is called, as it may have effects that the user relies on.
template <class Key, class Hash, class KeyEqual>
using key_form_for = std::conditional_t<
    std::same_as<Key, string_key>, key_as_text,
    std::conditional_t<word_key<Key, KeyEqual> && (std::same_as<Hash, hash<Key>> || std::same_as<Hash, std::hash<Key>>),
                       key_in_word<Key>, key_as_object<Key>>>;

/// Instantiated only inside a map's calls, when `T` is complete.
template <class Key, class T, class Hash, class KeyEqual, class Allocator, layout L>
struct storage_for {
  using Members = map_members<Hash, KeyEqual, Allocator, L>;
  using keys = key_form_for<Key, Hash, KeyEqual>;

  static auto pick() {
    if constexpr (fits_inline<Key, T, KeyEqual>) {
      return std::type_identity<inline_storage<Members, Key, T>>();
    } else if constexpr (changes_in_place<T>) {
      return std::type_identity<node_storage<Members, T, atomic_value_nodes<Members, keys, T>>>();
    } else if constexpr (keys::is_copied || std::same_as<T, no_value>) {
      return std::type_identity<node_storage<Members, T, bare_nodes<Members, keys, T>>>();
    } else {
      return std::type_identity<node_storage<Members, T, shared_key_nodes<Members, keys, T>>>();
    }
  }
  using type = typename decltype(pick())::type;
};

/// A map's `handle`. As a class of its own it can be named before `T` is complete.
template <class StorageFor, class U>
class handle_in : public StorageFor::type::template handle_to<U> {
  using base = typename StorageFor::type::template handle_to<U>;

 public:
  handle_in() = default;
  handle_in(base&& held) noexcept : base(std::move(held)) {}
};

}  // namespace bubble::detail
