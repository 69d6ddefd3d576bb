#pragma once

// What becomes of an insert's arguments when it loses a race.
//
// An insert builds its node before the CAS, and so may have moved from its key and its value. If a rival then wins, the
// insert moves both back where it can, as though it had found the key present at once.
//
// The key argument may be a part of the value argument, as in `insert(user.name, std::move(user))`. So a node's key is
// built first, and the key argument is read again only if the value is intact or has been moved back.

#include <concepts>
#include <type_traits>
#include <utility>

namespace bubble::detail {

/// Building a value from such an argument leaves the argument, and all that it owns, as it was.
template <class Arg>
concept left_intact = std::is_lvalue_reference_v<Arg> || std::is_trivially_copyable_v<Arg>;

/// The arguments are a single rvalue of the stored type, which can be moved back. Other types may only seem assignable.
template <class Stored, class... Args>
concept returnable = sizeof...(Args) == 1 && (std::same_as<Args, Stored> && ...) && !left_intact<Stored> &&
                     std::is_nothrow_move_assignable_v<Stored>;

/// After a lost race, a call seeks its key again. The `Key` in its own node is always safe to use for that. But an
/// argument of another type is better while it is intact, since two stored keys may compare by address alone.
template <class K, class Key>
concept seeks_by_argument = !std::same_as<std::remove_cvref_t<K>, Key> && left_intact<K>;

/// Returns `first` or `second`, which may have different types.
template <bool First>
constexpr const auto& either(const auto& first, const auto& second) {
  if constexpr (First) {
    return first;
  } else {
    return second;
  }
}

/// An object in a node that is not yet published, and the argument that it was built from. Unless `Returns` is set, it
/// does nothing.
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
