#pragma once

#include <bubble/detail/platform/compiler.hpp>
#include <concepts>
#include <string_view>

namespace bubble {

/// As the `Key` of a map or set, it keeps the characters in the entry's own node. As an object it is only a view: of
/// an argument, or of stored characters, which keep their address while the key is present.
class string_key : public std::string_view {
 public:
  constexpr string_key() noexcept = default;
  constexpr string_key(const char* characters, std::size_t count) : std::string_view(characters, count) {}

  template <class Text>
    requires std::convertible_to<const Text&, std::string_view>
  constexpr string_key(const Text& text) : std::string_view(as_view(text)) {}

 private:
  static constexpr std::string_view as_view(std::string_view text) { return text; }
};

}  // namespace bubble
