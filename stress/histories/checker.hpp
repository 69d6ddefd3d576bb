#pragma once

// Linearizability of one key's history. Linearizability is local (Herlihy and Wing), so a map's
// history is linearizable if each key's is.

#include <optional>
#include <span>
#include <string>

#include "dice.hpp"

namespace stress {

// A key's state is its value, or `absent`. No map is given either of these as a value.
inline constexpr u64 absent = 0;
inline constexpr u64 any_value = ~u64{0};

enum class effect : unsigned char {
  read,
  write,
  may_erase,  ///< any number of times, or never: clear and erase_if do not say which keys they erased
};

/// What a call's result says about one key: at some moment between `begin` and `end` its state was
/// `before`, and a write then made it `after`. No `begin` equals an `end`.
struct fact {
  u32 begin = 0;
  u32 end = 0;
  u64 before = absent;
  u64 after = absent;
  u32 key = 0;
  effect what = effect::read;
  unsigned char thread = 0;  ///< for reports, as is `source`
  unsigned char source = 0;

  [[nodiscard]] bool allows(u64 state) const { return before == any_value ? state != absent : before == state; }
};

struct violation {
  std::size_t reached;  ///< no order explains the facts before this index
  bool gave_up;         ///< the search was cut short; an order may exist
};

/// Sorts the facts of a key that starts absent, and seeks an order that explains them.
std::optional<violation> check_key(std::span<fact> facts);

}  // namespace stress
