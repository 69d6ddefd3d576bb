#pragma once

// The memory behind a value, which a scan fetches before its callback asks. Finding it runs none of the user's code.

#include <bubble/detail/platform/compiler.hpp>
#include <concepts>
#include <memory>
#include <string>
#include <vector>

namespace bubble::detail {

template <class T>
inline constexpr bool has_contents = std::same_as<T, std::string>;
template <class T>
inline constexpr bool has_contents<std::vector<T>> = !std::same_as<T, bool>;
template <class T>
inline constexpr bool has_contents<std::shared_ptr<T>> = !std::is_function_v<T> && !std::is_volatile_v<T>;
template <class T>
inline constexpr bool has_contents<std::unique_ptr<T>> =
    !std::is_volatile_v<T> && std::same_as<typename std::unique_ptr<T>::pointer, std::remove_extent_t<T>*>;

template <class T>
  requires has_contents<T>
BUBBLE_HOT const void* contents_of(const T& value) {
  if constexpr (requires { value.data(); }) {
    return value.data();
  } else {
    return value.get();
  }
}

}  // namespace bubble::detail
