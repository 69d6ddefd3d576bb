#pragma once

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>
#include <stdexcept>

namespace bubble {

/// The live handles that one thread may have obtained, over all maps; and, apart from those, the
/// calls that it can nest. An iteration counts as up to three calls.
inline constexpr std::size_t max_guards = 64;

/// Thrown when a thread has run out of guards.
class BUBBLE_API too_many_guards : public std::length_error {
 public:
  using std::length_error::length_error;
};

}  // namespace bubble
