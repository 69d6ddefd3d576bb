#pragma once

// Chooses the storage of a concurrent_map or concurrent_set from its types. shared/storage.hpp says what a storage is.

#include <bubble/detail/storage/inline/inline_storage.hpp>
#include <bubble/detail/storage/node/atomic_value_nodes.hpp>
#include <bubble/detail/storage/node/bare_nodes.hpp>
#include <bubble/detail/storage/node/node_storage.hpp>
#include <bubble/detail/storage/node/shared_key_nodes.hpp>
#include <bubble/detail/storage/shared/map_owner.hpp>

namespace bubble::detail {

template <class Key, class T, class KeyEqual>
concept fits_inline = word_key<Key, KeyEqual> && word_value<T>;

/// A node leaves out a word-sized key only under a default hash. The user's own may have effects that the user relies
/// on.
template <class Key, class Hash, class KeyEqual>
using key_form_for = std::conditional_t<
    std::same_as<Key, string_key>, key_as_text,
    std::conditional_t<word_key<Key, KeyEqual> && (std::same_as<Hash, hash<Key>> || std::same_as<Hash, std::hash<Key>>),
                       key_in_word<Key>, key_as_object<Key>>>;

/// Needs `T` to be complete.
template <fields Fields, class Key, class T>
auto pick_storage() {
  using KeyEqual = typename Fields::equal_type;
  using keys = key_form_for<Key, typename Fields::hash_type, KeyEqual>;
  if constexpr (fits_inline<Key, T, KeyEqual>) {
    return std::type_identity<inline_storage<Fields, Key, T>>();
  } else if constexpr (changes_in_place<T>) {
    return std::type_identity<node_storage<Fields, T, atomic_value_nodes<Fields, keys, T>>>();
  } else if constexpr (keys::is_copied || std::same_as<T, no_value>) {
    return std::type_identity<node_storage<Fields, T, bare_nodes<Fields, keys, T>>>();
  } else {
    return std::type_identity<node_storage<Fields, T, shared_key_nodes<Fields, keys, T>>>();
  }
}

/// The `storage_choice` of concurrent_map.
template <class Key, class T, class Hash, class KeyEqual, class Allocator, layout L>
struct storage_for {
  using fields_type = map_fields<Hash, KeyEqual, Allocator, L>;
  static constexpr migration_helpers helpers = migration_helpers::all_calls;

  /// A nested class is instantiated only when it is used.
  struct chosen {
    using type = typename decltype(pick_storage<fields_type, Key, T>())::type;
    static_assert(lock_free_storage<type>);
  };
};

/// A map's `handle`. As a class of its own, it can be named while `T` is incomplete.
template <class Choice, class U>
class handle_in : public storage_of<Choice>::template handle_to<U> {
  using base = typename storage_of<Choice>::template handle_to<U>;

 public:
  handle_in() = default;
  handle_in(base&& held) noexcept : base(std::move(held)) {}
};

/// A set's `handle`. A key in a node lasts until it is erased, and interning relies on that. So a reference to it may
/// outlive the handle, and this class hides the operators that would warn of it.
template <class Choice, class Key>
class key_handle_in : public handle_in<Choice, Key> {
  using base = handle_in<Choice, Key>;
  static constexpr bool is_copy = std::derived_from<base, copy_handle<Key>>;

 public:
  using base::base;

  const Key& operator*() const noexcept BUBBLE_LIFETIMEBOUND
    requires is_copy
  {
    return base::operator*();
  }
  const Key* operator->() const noexcept BUBBLE_LIFETIMEBOUND
    requires is_copy
  {
    return base::operator->();
  }
  const Key& operator*() const noexcept
    requires(!is_copy)
  {
    return base::operator*();
  }
  const Key* operator->() const noexcept
    requires(!is_copy)
  {
    return base::operator->();
  }
};

}  // namespace bubble::detail
