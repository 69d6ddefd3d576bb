#pragma once

// What the unordered containers ask of their arguments.

#include <bubble/detail/storage/shared/concepts.hpp>

namespace bubble::detail {

/// As in TBB, a hash that names a `transparent_key_equal` overrides the container's own parameter.
template <class Hash, class KeyEqual>
struct equality_for {
  using type = KeyEqual;
};

template <class Hash, class KeyEqual>
  requires requires { typename Hash::transparent_key_equal; }
struct equality_for<Hash, KeyEqual> {
  using type = typename Hash::transparent_key_equal;
};

/// A `K` can be looked up as it is, by TBB's convention or by the standard's.
template <class K, class Key, class Hash, class KeyEqual>
concept transparent_key = requires { typename Hash::transparent_key_equal; } || direct_key<K, Key, Hash, KeyEqual>;

/// Whether an insert can look up the key of such an argument, and skip building an entry if it is present. With any
/// other type that could change the meaning: a raw pointer that was to become a std::unique_ptr would leak.
template <class Argument, class Key, class Entry>
inline constexpr bool shows_key = std::same_as<Argument, Entry>;
template <class Key, class T>
inline constexpr bool shows_key<std::pair<Key, T>, Key, std::pair<const Key, T>> = true;

/// These two keep a deduction guide from taking one argument for another.
template <class Hash>
concept hash_like = !std::integral<Hash> && !allocator_like<Hash>;
template <class KeyEqual>
concept equality_like = !allocator_like<KeyEqual>;

}  // namespace bubble::detail
