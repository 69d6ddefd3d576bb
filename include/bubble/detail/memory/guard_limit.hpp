#pragma once

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>
#include <stdexcept>

namespace bubble {

/// The calls that one thread can have under way at once. An iteration counts as up to three.
inline constexpr std::size_t max_guards = 64;

/// Thrown when a thread has too many calls under way.
class BUBBLE_API too_many_guards : public std::length_error {
 public:
  using std::length_error::length_error;
};

}  // namespace bubble
