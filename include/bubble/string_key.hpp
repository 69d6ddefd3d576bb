#pragma once

#include <bubble/hash.hpp>
#include <concepts>
#include <string_view>

namespace bubble {

/// A key type for text that saves an allocation and a cache miss: a concurrent_map or concurrent_set keeps the
/// characters in the entry's own node.
///
///     bubble::concurrent_map<bubble::string_key, int> ages;
///     ages.insert("Ada", 36);  // copies the characters
///
/// As an object it is only a view, either of an argument or of stored characters. Stored characters keep their address
/// for as long as their key is present.
class string_key : public std::string_view {
 public:
  /// An empty view.
  constexpr string_key() noexcept = default;

  /// Views so many characters, which may include zeros.
  constexpr string_key(const char* characters, std::size_t count) : std::string_view(characters, count) {}

  /// Views anything that converts to std::string_view.
  template <class Text>
    requires std::convertible_to<const Text&, std::string_view>
  constexpr string_key(const Text& text) : std::string_view(as_view(text)) {}

 private:
  static constexpr std::string_view as_view(std::string_view text) { return text; }
};

/// Hashes the characters, as for any string.
template <>
struct hash<string_key> : detail::string_hash<char> {};

}  // namespace bubble

/// Lets the standard containers take a string_key too.
template <>
struct std::hash<bubble::string_key> : std::hash<std::string_view> {};
