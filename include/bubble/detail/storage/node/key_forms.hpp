#pragma once

// The three ways in which a node can keep its key: not at all, as an object, or as bare characters. They all have the
// same members. An `address` is that of the key's part of a node.

#include <bubble/detail/hashing/mix.hpp>
#include <bubble/detail/hashing/strings.hpp>
#include <bubble/detail/storage/shared/allocators.hpp>
#include <bubble/detail/storage/shared/map_fields.hpp>
#include <bubble/detail/storage/shared/values.hpp>
#include <bubble/string_key.hpp>
#include <string>

namespace bubble::detail {

template <class Form>
concept key_form = requires(const void* address) {
  typename Form::key_type;
  { Form::alignment } -> std::convertible_to<std::size_t>;
  { Form::least_bytes } -> std::convertible_to<std::size_t>;
  { Form::varies } -> std::convertible_to<bool>;     // whether keys differ in size
  { Form::collides } -> std::convertible_to<bool>;   // whether different keys may have the same key word
  { Form::is_copied } -> std::convertible_to<bool>;  // whether a new node for the key may simply copy its bytes
  { Form::bytes_at(address) } -> std::same_as<std::size_t>;
};

/// bubble's own hashes take the seed and mix well. Any other's result is mixed with the seed afterwards.
template <class Key, fields Fields, class K>
BUBBLE_HOT u64 hashed_word(const Fields& map, const K& key) {
  using Hash = typename Fields::hash_type;
  if constexpr (std::same_as<Hash, hash<Key>> && std::invocable<const Hash&, const K&, hash_seed>) {
    return map.hasher(key, hash_seed{map.seed()});
  } else {
    return mix(static_cast<u64>(map.hasher(key)), map.seed());
  }
}

/// Types for which `==` is known to compare the characters and to do nothing else.
template <class Text>
concept plain_text =
    std::same_as<Text, std::string> || std::same_as<Text, std::string_view> || std::same_as<Text, string_key>;

template <fields Fields, class Key, class K>
BUBBLE_HOT bool equal_keys(const Fields& map, const Key& stored, const K& sought) {
  if constexpr (plain_text<Key> && plain_text<K> && default_equality<typename Fields::equal_type, Key>) {
    return equal_text<char>(stored, sought);
  } else {
    return map.equality(stored, sought);
  }
}

/// Whether building a `Key` from the arguments is known to call operator new for its characters.
template <class Key, class... Args>
BUBBLE_HOT bool is_long_string(const Args&... args) {
  if constexpr (std::same_as<Key, std::string> && sizeof...(Args) == 1 &&
                (std::convertible_to<const Args&, std::string_view> && ...)) {
    return std::string_view(args...).size() > std::string().capacity();
  } else {
    return false;
  }
}

/// The node has no key. The key word is a bijection of it, as in inline storage.
template <class Key>
struct key_in_word {
  using key_type = Key;
  static constexpr std::size_t alignment = 1;
  static constexpr std::size_t least_bytes = 0;
  static constexpr bool varies = false;
  static constexpr bool collides = false;
  static constexpr bool is_copied = true;

  BUBBLE_HOT static u64 word_of(const fields auto& map, Key key) { return mix(detail::to_bits(key), map.seed()); }
  BUBBLE_HOT static Key view(const fields auto& map, u64 word, const void* /*address*/) {
    return from_bits<Key>(unmix(word, map.seed()));
  }
  BUBBLE_HOT static bool equal(const fields auto& /*map*/, const void* /*address*/, Key /*key*/) { return true; }

  static constexpr std::size_t bytes_for(Key /*key*/) { return 0; }
  static constexpr std::size_t bytes_at(const void* /*address*/) { return 0; }
  static void construct(const auto& /*allocator*/, void* /*address*/, Key /*key*/) {}
  static void destroy(const auto& /*allocator*/, void* /*address*/) noexcept {}
};

/// The node has a `Key` object.
template <class Key>
struct key_as_object {
  using key_type = Key;
  static constexpr std::size_t alignment = alignof(Key);
  static constexpr std::size_t least_bytes = sizeof(Key);  // NOLINT(bugprone-sizeof-expression): Key may be a pointer
  static constexpr bool varies = false;
  static constexpr bool collides = true;
  static constexpr bool is_copied = std::is_trivially_copyable_v<Key> && std::is_trivially_copy_constructible_v<Key>;

  BUBBLE_HOT static u64 word_of(const fields auto& map, const auto& key) { return detail::hashed_word<Key>(map, key); }
  BUBBLE_HOT static const Key& view(const fields auto& /*map*/, u64 /*word*/, const void* address) {
    return *static_cast<const Key*>(address);
  }
  BUBBLE_HOT static bool equal(const fields auto& map, const void* address, const auto& key) {
    return detail::equal_keys(map, view(map, 0, address), key);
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

/// The node has a length, and then the characters of a string_key.
struct key_as_text {
  using key_type = string_key;
  static constexpr std::size_t alignment = alignof(std::size_t);
  static constexpr std::size_t least_bytes = sizeof(std::size_t);
  static constexpr bool varies = true;
  static constexpr bool collides = true;
  static constexpr bool is_copied = false;

  BUBBLE_HOT static u64 word_of(const fields auto& map, string_key key) {
    return detail::hashed_word<string_key>(map, key);
  }
  BUBBLE_HOT static string_key view(const fields auto& /*map*/, u64 /*word*/, const void* address) {
    return {static_cast<const char*>(address) + least_bytes, *static_cast<const std::size_t*>(address)};
  }
  BUBBLE_HOT static bool equal(const fields auto& map, const void* address, string_key key) {
    return detail::equal_keys(map, view(map, 0, address), key);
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
