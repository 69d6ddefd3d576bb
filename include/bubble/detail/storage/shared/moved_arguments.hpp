#pragma once

// The rule for moved arguments: building an entry takes the key first and then the value, and the call never reads the
// caller's key again, since it may have been a part of the value. An insert that loses a race moves both back.

#include <concepts>
#include <type_traits>
#include <utility>

namespace bubble::detail {

/// Building a value from such an argument leaves it, and all that it owns, as it was.
template <class Arg>
concept left_intact = std::is_lvalue_reference_v<Arg> || std::is_trivially_copyable_v<Arg>;

/// The arguments are one rvalue of `Stored`, which can be moved back. Other types may only seem assignable.
template <class Stored, class... Args>
concept returnable = sizeof...(Args) == 1 && (std::same_as<Args, Stored> && ...) && !left_intact<Stored> &&
                     std::is_nothrow_move_assignable_v<Stored>;

/// An object in an unpublished node, and the arguments that it was built from. It does nothing unless `Returns`.
template <class Stored, bool Returns>
struct moved_argument {
  explicit moved_argument(void* /*address*/, const auto&... /*args*/) {}
  void give_back() const {}
  void take_again() const {}
};

template <class Stored>
struct moved_argument<Stored, true> {
  moved_argument(void* address, Stored& argument) : stored(*static_cast<Stored*>(address)), source(argument) {}
  void give_back() const { source = std::move(stored); }
  void take_again() const { stored = std::move(source); }

  Stored& stored;
  Stored& source;
};

}  // namespace bubble::detail
