#pragma once

// Comparison and addition of values, as std::atomic does them.

#include <bubble/detail/concepts.hpp>
#include <cmath>
#include <cstring>
#include <memory>

namespace bubble::detail {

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
#if __has_builtin(__builtin_clear_padding)
    __builtin_clear_padding(&copies);
#endif
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the bits are what is meant
    return std::memcmp(std::addressof(copies[0]), std::addressof(copies[1]), sizeof(T)) == 0;
  }
}

/// Integers wrap around.
template <addable T>
T add_values(const T& left, const T& right) {
  if constexpr (std::signed_integral<T>) {
    using bits = std::make_unsigned_t<T>;
    return static_cast<T>(static_cast<bits>(left) + static_cast<bits>(right));
  } else {
    return static_cast<T>(left + right);
  }
}

}  // namespace bubble::detail
