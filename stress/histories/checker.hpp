#pragma once

// Decides what `has_order` does, in nearly linear time, for facts that a clock orders.

#include <optional>

#include "../common/facts.hpp"

namespace stress {

struct violation {
  std::size_t reached;  ///< no order explains the facts before this index
  bool gave_up;         ///< the search was cut short; an order may exist
};

/// Sorts the facts of a key that starts absent, and seeks an order that explains them.
std::optional<violation> check_key(std::span<fact> facts);

}  // namespace stress
