#pragma once

// Values as words, and their comparison and addition as std::atomic does them.

#include <array>
#include <bit>
#include <bubble/detail/platform/compiler.hpp>
#include <bubble/detail/platform/word.hpp>
#include <bubble/detail/storage/shared/concepts.hpp>
#include <cmath>
#include <cstring>
#include <memory>
#include <optional>

namespace bubble::detail {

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
  // The standard library does the conversion, as in its own containers, and so without a warning.
  return detail::to_bits<T>(*std::optional<T>(std::in_place, std::forward<Args>(args)...));
}

/// By `==`, or by their bits for types without one. As with std::atomic a NaN matches a NaN, so that a
/// compare_exchange loop ends, and 0.0 does not match -0.0.
template <comparable_value T>
bool same_value(const T& left, const T& right) {
  if constexpr (std::floating_point<T>) {
    return std::signbit(left) == std::signbit(right) && (std::isnan(left) ? std::isnan(right) : left == right);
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
  } else if constexpr (std::same_as<T, i128>) {  // not integral in the strict dialects
    return static_cast<T>(static_cast<u128>(left) + static_cast<u128>(right));
  } else {
    return static_cast<T>(left + right);
  }
}

}  // namespace bubble::detail
