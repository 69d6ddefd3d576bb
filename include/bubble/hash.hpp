#pragma once

#include <bubble/detail/storage/string_hash.hpp>
#include <concepts>
#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

namespace bubble {

/// std::hash, but for strings. It need not mix well: the map mixes the result with its seed.
template <class Key>
struct hash {
  std::size_t operator()(const Key& key) const
    requires std::invocable<std::hash<Key>, const Key&>
  {
    return std::hash<Key>{}(key);
  }
};

template <class Char, class Allocator>
struct hash<std::basic_string<Char, std::char_traits<Char>, Allocator>> : detail::string_hash<Char> {};

template <class Char>
struct hash<std::basic_string_view<Char>> : detail::string_hash<Char> {};

}  // namespace bubble
