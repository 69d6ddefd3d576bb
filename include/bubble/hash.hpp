#pragma once

// The default hash of bubble's containers.

#include <array>
#include <bubble/detail/hashing/mix.hpp>
#include <bubble/detail/hashing/strings.hpp>
#include <concepts>
#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

namespace bubble {

template <class Key>
struct hash;

namespace detail {

/// Where std::hash takes these at all, it drops their upper half, so they count as two parts.
template <class Key>
concept wide_integer = std::same_as<Key, u128> || std::same_as<Key, i128>;

template <class Key>
concept has_std_hash = !wide_integer<Key> && std::invocable<std::hash<Key>, const Key&>;

template <class Part>
concept hashable = std::invocable<const hash<std::remove_cvref_t<Part>>&, const std::remove_cvref_t<Part>&>;

template <class Key>
inline constexpr bool has_hashable_parts = wide_integer<Key>;
template <class First, class Second>
inline constexpr bool has_hashable_parts<std::pair<First, Second>> = hashable<First> && hashable<Second>;
template <class... Parts>
inline constexpr bool has_hashable_parts<std::tuple<Parts...>> = (hashable<Parts> && ...);
template <class Part, std::size_t Count>
inline constexpr bool has_hashable_parts<std::array<Part, Count>> = hashable<Part>;

/// Each part is mixed with the hash of those before it, which begins as the seed.
template <class Key>
u64 hash_parts(const Key& key, u64 state) {
  const auto add = [&]<class Part>(const Part& part) {
    if constexpr (std::invocable<const hash<Part>&, const Part&, hash_seed>) {
      state = hash<Part>{}(part, hash_seed{state});
    } else {
      state = mix(hash<Part>{}(part), state);
    }
  };
  if constexpr (wide_integer<Key>) {
    return mix(static_cast<u64>(key >> 64U), mix(static_cast<u64>(key), state));
  } else if constexpr (requires { key.data(); }) {
    if constexpr (std::integral<typename Key::value_type>) {
      return hash_bytes(key.data(), key.size() * sizeof(key[0]), state);
    } else {
      for (const auto& part : key) {
        add(part);
      }
    }
  } else {
    std::apply([&](const auto&... parts) { (add(parts), ...); }, key);
  }
  return state;
}

}  // namespace detail

/// For most types this is std::hash. That need not mix well, since a map mixes the result with its own seed. Strings
/// and 128-bit integers have hashes of their own here, and so do the pairs, tuples and arrays that std::hash does not
/// take. To use a type of your own as a key, specialise either std::hash or this.
template <class Key>
struct hash {
  /// The key's hash. It may differ between versions of bubble, so do not store it.
  std::size_t operator()(const Key& key) const
    requires detail::has_std_hash<Key> || detail::has_hashable_parts<Key>
  {
    if constexpr (detail::has_std_hash<Key>) {
      return std::hash<Key>{}(key);
    } else {
      return detail::hash_parts(key, 0);
    }
  }

  /// The containers call this one instead where it exists, so that which keys collide depends on their seed.
  std::size_t operator()(const Key& key, detail::hash_seed seed) const
    requires(!detail::has_std_hash<Key> && detail::has_hashable_parts<Key>)
  {
    return detail::hash_parts(key, seed.value);
  }
};

/// Hashes the characters. It is transparent, so it also takes a string view or a literal.
template <class Char, class Allocator>
struct hash<std::basic_string<Char, std::char_traits<Char>, Allocator>> : detail::string_hash<Char> {};

/// Gives a string view the same hash as a string.
template <class Char>
struct hash<std::basic_string_view<Char>> : detail::string_hash<Char> {};

}  // namespace bubble
