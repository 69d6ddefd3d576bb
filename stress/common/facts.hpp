#pragma once

// Linearizability of one key's history. Linearizability is local (Herlihy and Wing), so a map's
// history is linearizable if each key's is.

#include <algorithm>
#include <concepts>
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

/// "saw 7, left absent"
inline std::string describe(const fact& f) {
  const auto name = [](u64 state) -> std::string {
    return state == absent ? "absent" : state == any_value ? "present" : std::to_string(state);
  };
  return (f.what == effect::may_erase ? "may have erased " : "saw ") + name(f.before) +
         (f.what == effect::write ? ", left " + name(f.after) : "");
}

/// The definition, with no cleverness: whether the facts have an order that extends `precedes` and in which each finds
/// the state that those before it left. `last` is the write that they follow, and `may_see(write, fact)` must hold
/// where a fact finds a value.
template <std::derived_from<fact> Fact, std::relation<Fact, Fact> Precedes, std::relation<Fact, Fact> MaySee>
bool has_order(std::span<const Fact*> facts, Precedes precedes, MaySee may_see, const Fact* last = nullptr) {
  const u64 state = last != nullptr ? last->after : absent;
  const auto goes_on = [&](std::size_t placed, const Fact* write) {
    return has_order(facts.subspan(placed), precedes, may_see, write);
  };
  for (const Fact*& candidate : facts) {
    const Fact& next = *candidate;
    if (std::ranges::any_of(facts, [&](const Fact* other) { return other != &next && precedes(*other, next); })) {
      continue;
    }
    const bool fits = next.allows(state) && (state == absent || may_see(*last, next));
    std::swap(facts.front(), candidate);
    const bool found = next.what == effect::may_erase
                           ? goes_on(1, last) || (fits && state != absent && goes_on(0, nullptr))
                           : fits && goes_on(1, next.what == effect::write ? &next : last);
    std::swap(facts.front(), candidate);
    if (found) {
      return true;
    }
  }
  return facts.empty();
}

}  // namespace stress
