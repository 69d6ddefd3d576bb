#pragma once

// The default way for a concurrent_hash_map to hash and compare its keys.

#include <bubble/hash.hpp>

namespace bubble {
namespace detail {

template <class Key>
struct default_compare {
  [[nodiscard]] std::size_t hash(const Key& key) const { return bubble::hash<Key>{}(key); }
  [[nodiscard]] bool equal(const Key& left, const Key& right) const { return std::equal_to<Key>{}(left, right); }
};

template <class Char, class Allocator>
struct default_compare<std::basic_string<Char, std::char_traits<Char>, Allocator>> {
  using is_transparent = void;
  using view = std::basic_string_view<Char>;

  [[nodiscard]] std::size_t hash(view key) const noexcept { return string_hash<Char>{}(key); }
  [[nodiscard]] BUBBLE_HOT bool equal(view left, view right) const noexcept { return equal_text(left, right); }
};

}  // namespace detail

/// Has `hash(key)`, which calls bubble::hash, and `equal(key, key)`, which calls std::equal_to. For strings it is
/// transparent, so a lookup by a `std::string_view` or a literal builds no string. A program may specialise it.
template <class Key>
struct hash_compare : detail::default_compare<Key> {};

}  // namespace bubble
