#pragma once

#include <bubble/detail/platform/compiler.hpp>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace bubble {
namespace detail {

/// XXH3.
[[gnu::pure]] BUBBLE_API std::uint64_t hash_bytes(const void* data, std::size_t size, std::uint64_t seed) noexcept;

/// Marks a call that passes the map's seed, so that no user's second parameter is mistaken for it.
struct hash_seed {
  std::uint64_t value;
};

template <class Char>
struct string_hash {
  using is_transparent = void;

  std::size_t operator()(std::basic_string_view<Char> text) const noexcept { return (*this)(text, hash_seed{0}); }
  std::size_t operator()(std::basic_string_view<Char> text, hash_seed seed) const noexcept {
    return hash_bytes(text.data(), text.size() * sizeof(Char), seed.value);
  }
};

}  // namespace detail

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
