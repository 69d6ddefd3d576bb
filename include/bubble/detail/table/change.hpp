#pragma once

// What the word table's calls take and return.

#include <bubble/detail/platform/word.hpp>

namespace bubble::detail {

/// What a write does to a payload that it has found.
struct change {
  enum class action : unsigned { keep, assign, remove };

  action what = action::keep;
  /// How the map's size changes: by -1, 0 or 1. The table cannot tell, since one payload may stand for several keys.
  int size_change = 0;
  u64 payload = 0;

  static constexpr change keep() { return {}; }
  static constexpr change assign(u64 payload, int size_change = 0) { return {action::assign, size_change, payload}; }
  static constexpr change remove(int size_change = -1) { return {action::remove, size_change, 0}; }
};

/// The result of a lookup. Unlike a std::optional, it stays in two registers.
struct lookup {
  u64 payload = 0;  ///< 0 if the key was absent
  bool found = false;
  bool migrating = false;  ///< the lookup met a closed table

  constexpr explicit operator bool() const { return found; }
};

/// How the quick path of an insert ended.
struct quick_result {
  bool finished = false;  ///< if not, the key was not inserted and the general path must do that
  lookup present{};       ///< the payload that the key had already, if any
};

}  // namespace bubble::detail
