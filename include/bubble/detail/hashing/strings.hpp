#pragma once

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace bubble {

template <class Key>
struct hash;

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
}  // namespace bubble
