#pragma once

// Turns small values into words and back, and compares and adds values as std::atomic does.

#include <array>
#include <bit>
#include <bubble/detail/platform/compiler.hpp>
#include <bubble/detail/platform/word.hpp>
#include <bubble/detail/storage/shared/concepts.hpp>
#include <cstring>
#include <memory>
#include <optional>

namespace bubble::detail {

/// The value of each entry in a set.
struct no_value {};

template <word_value T>
BUBBLE_HOT u64 to_bits(const T& value) {
  u64 bits = 0;
  if constexpr (!std::is_empty_v<T>) {
    std::memcpy(&bits, std::addressof(value), sizeof(T));  // NOLINT(bugprone-sizeof-expression): T may be a pointer
  }
  return bits;
}

template <word_value T>
BUBBLE_HOT T from_bits(u64 bits) {
  std::array<std::byte, sizeof(T)> bytes;  // NOLINT(bugprone-sizeof-expression)
  std::memcpy(bytes.data(), &bits, bytes.size());
  return std::bit_cast<T>(bytes);
}

template <word_value T, class... Args>
BUBBLE_HOT u64 make_bits(Args&&... args) {
  // The standard library does any conversion, as it does in its own containers, so the user gets no warning for it.
  return detail::to_bits<T>(*std::optional<T>(std::in_place, std::forward<Args>(args)...));
}

/// Compares by `==`, or by their bits if the type has none. As with std::atomic, 0.0 does not match -0.0, and a NaN
/// matches a NaN, so that a compare_exchange loop on one ends.
template <comparable_value T>
bool same_value(const T& left, const T& right) {
  if constexpr (std::floating_point<T>) {
    const bool same_sign = BUBBLE_SIGN_BIT(left) == BUBBLE_SIGN_BIT(right);
    return same_sign && (BUBBLE_IS_NAN(left) ? BUBBLE_IS_NAN(right) : left == right);
  } else if constexpr (std::equality_comparable<T>) {
    return left == right;
  } else {
    T copies[2] = {left, right};
    BUBBLE_CLEAR_PADDING(&copies);
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the bits are what is meant
    return std::memcmp(std::addressof(copies[0]), std::addressof(copies[1]), sizeof(T)) == 0;
  }
}

/// Integers wrap around.
template <addable T>
constexpr T add_values(const T& left, const T& right) {
  if constexpr (std::signed_integral<T>) {
    using bits = std::make_unsigned_t<T>;
    return static_cast<T>(static_cast<bits>(left) + static_cast<bits>(right));
  } else if constexpr (std::same_as<T, i128>) {  // this is not std::integral under -std=c++20
    return static_cast<T>(static_cast<u128>(left) + static_cast<u128>(right));
  } else {
    return static_cast<T>(left + right);
  }
}

}  // namespace bubble::detail
