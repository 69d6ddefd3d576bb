#pragma once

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
  [[nodiscard]] bool equal(view left, view right) const noexcept { return left == right; }
};

}  // namespace detail

/// The default HashCompare of concurrent_hash_map: bubble::hash and std::equal_to. For strings it is transparent.
template <class Key>
struct hash_compare : detail::default_compare<Key> {};

}  // namespace bubble
