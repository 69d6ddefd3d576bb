#pragma once

// How the checks, tests and benchmarks read a number that a user gave.

#include <concepts>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <string>

namespace stress {

/// Throws std::invalid_argument, naming `what` and its range.
template <class Number>
  requires std::integral<Number> || std::floating_point<Number>
Number read_number(const std::string& what, const std::string& text,
                   Number least = std::numeric_limits<Number>::lowest(),
                   Number most = std::numeric_limits<Number>::max()) {
  // A stream, since libc++ 19 has no from_chars for doubles. It would wrap a negative number into an unsigned one.
  Number value{};
  std::istringstream in(text);
  if (in >> std::noskipws >> value && in.eof() && !(std::unsigned_integral<Number> && text.starts_with('-')) &&
      value >= least && value <= most) {
    return value;
  }
  std::ostringstream message;
  message << what << " must be a number from " << least << " to " << most << ", not '" << text << "'";
  throw std::invalid_argument(message.str());
}

}  // namespace stress
