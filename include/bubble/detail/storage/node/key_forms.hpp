#pragma once

// The three ways in which a node keeps its key. Each has the same members; `place` is the key's part of a node.

#include <bubble/detail/hashing/mix.hpp>
#include <bubble/detail/hashing/strings.hpp>
#include <bubble/detail/storage/shared/allocators.hpp>
#include <bubble/detail/storage/shared/map_members.hpp>
#include <bubble/detail/storage/shared/values.hpp>
#include <bubble/string_key.hpp>
#include <cstring>
#include <string>

namespace bubble::detail {

template <class Form>
concept key_form = requires(const void* address) {
  typename Form::key_type;
  { Form::alignment } -> std::convertible_to<std::size_t>;
  { Form::least_bytes } -> std::convertible_to<std::size_t>;
  { Form::varies } -> std::convertible_to<bool>;     // in size
  { Form::collides } -> std::convertible_to<bool>;   // different keys may have one key word
  { Form::is_copied } -> std::convertible_to<bool>;  // a new node for the key may have a copy of its bytes
  { Form::bytes_at(address) } -> std::same_as<std::size_t>;
};

template <class Key, members Members, class K>
BUBBLE_HOT u64 hashed_word(const Members& map, const K& key) {
  using Hash = typename Members::hash_type;
  if constexpr (std::same_as<Hash, hash<Key>> && std::invocable<const Hash&, const K&, hash_seed>) {
    return map.hasher(key, hash_seed{map.seed()});
  } else {
    return mix(static_cast<u64>(map.hasher(key)), map.seed());
  }
}

/// Whether building a `Key` from the arguments is known to call operator new, for characters that a comparison reads.
template <class Key, class... Args>
BUBBLE_HOT bool is_long_string(const Args&... args) {
  if constexpr (std::same_as<Key, std::string> && sizeof...(Args) == 1 &&
                (std::convertible_to<const Args&, std::string_view> && ...)) {
    return std::string_view(args...).size() > std::string().capacity();
  } else {
    return false;
  }
}

/// Not at all: the key word is a bijection of the key, as in inline storage.
template <class Key>
struct key_in_word {
  using key_type = Key;
  static constexpr std::size_t alignment = 1;
  static constexpr std::size_t least_bytes = 0;
  static constexpr bool varies = false;
  static constexpr bool collides = false;
  static constexpr bool is_copied = true;

  BUBBLE_HOT static u64 word_of(const members auto& map, Key key) { return mix(detail::to_bits(key), map.seed()); }
  BUBBLE_HOT static Key view(const members auto& map, u64 word, const void* /*address*/) {
    return from_bits<Key>(unmix(word, map.seed()));
  }
  BUBBLE_HOT static bool equal(const members auto& /*map*/, const void* /*address*/, Key /*key*/) { return true; }

  static constexpr std::size_t bytes_for(Key /*key*/) { return 0; }
  static constexpr std::size_t bytes_at(const void* /*address*/) { return 0; }
  static void construct(const auto& /*allocator*/, void* /*address*/, Key /*key*/) {}
  static void destroy(const auto& /*allocator*/, void* /*address*/) noexcept {}
};

/// As an object.
template <class Key>
struct key_as_object {
  using key_type = Key;
  static constexpr std::size_t alignment = alignof(Key);
  static constexpr std::size_t least_bytes = sizeof(Key);  // NOLINT(bugprone-sizeof-expression): Key may be a pointer
  static constexpr bool varies = false;
  static constexpr bool collides = true;
  static constexpr bool is_copied = std::is_trivially_copyable_v<Key> && std::is_trivially_copy_constructible_v<Key>;

  BUBBLE_HOT static u64 word_of(const members auto& map, const auto& key) { return detail::hashed_word<Key>(map, key); }
  BUBBLE_HOT static const Key& view(const members auto& /*map*/, u64 /*word*/, const void* address) {
    return *static_cast<const Key*>(address);
  }
  BUBBLE_HOT static bool equal(const members auto& map, const void* address, const auto& key) {
    return map.equality(view(map, 0, address), key);
  }

  static constexpr std::size_t bytes_for(const auto&... /*args*/) { return least_bytes; }
  static constexpr std::size_t bytes_at(const void* /*address*/) { return least_bytes; }
  template <class... Args>
  BUBBLE_HOT static void construct(const auto& allocator, void* address, Args&&... args) {
    detail::construct_with<Key>(allocator, address, std::forward<Args>(args)...);
  }
  static void destroy(const auto& allocator, void* address) noexcept {
    detail::destroy_with(allocator, *static_cast<Key*>(address));
  }
};

/// As a length and the characters.
struct key_as_text {
  using key_type = string_key;
  static constexpr std::size_t alignment = alignof(std::size_t);
  static constexpr std::size_t least_bytes = sizeof(std::size_t);
  static constexpr bool varies = true;
  static constexpr bool collides = true;
  static constexpr bool is_copied = false;

  BUBBLE_HOT static u64 word_of(const members auto& map, string_key key) {
    return detail::hashed_word<string_key>(map, key);
  }
  BUBBLE_HOT static string_key view(const members auto& /*map*/, u64 /*word*/, const void* address) {
    return {static_cast<const char*>(address) + least_bytes, *static_cast<const std::size_t*>(address)};
  }
  BUBBLE_HOT static bool equal(const members auto& map, const void* address, string_key key) {
    return map.equality(view(map, 0, address), key);
  }

  static std::size_t bytes_for(string_key key) { return least_bytes + key.size(); }
  static std::size_t bytes_at(const void* address) { return least_bytes + *static_cast<const std::size_t*>(address); }
  static void construct(const auto& /*allocator*/, void* address, string_key key) {
    ::new (address) std::size_t(key.size());
    key.copy(static_cast<char*>(address) + least_bytes, key.size());
  }
  static void destroy(const auto& /*allocator*/, void* /*address*/) noexcept {}
};

}  // namespace bubble::detail
