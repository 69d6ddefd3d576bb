#pragma once

// The rule for moved arguments: a call that has built an entry, and then finds the key present, moves the key and the
// value back to where they came from.

#include <bubble/detail/storage/concepts.hpp>
#include <memory>

namespace bubble::detail {

/// `Arg` is an rvalue of `Stored` that can be given back. Other types may only seem assignable, or merely copy.
template <class Arg, class Stored, class Allocator>
concept returnable = std::same_as<Arg, Stored> && !std::is_trivially_copyable_v<Stored> &&
                     (std::is_nothrow_move_assignable_v<Stored> ||
                      (std::uses_allocator_v<Stored, Allocator> && std::is_move_assignable_v<Stored>));

/// An object in an unpublished node, and the arguments that it was built from.
template <class Stored, class Allocator, class... Args>
struct moved_argument {
  explicit moved_argument(void* /*place*/, Args&... /*args*/) {}
  void give_back() const {}
  void take_again() const {}
};

template <class Stored, class Allocator, returnable<Stored, Allocator> Arg>
struct moved_argument<Stored, Allocator, Arg> {
  moved_argument(void* place, Stored& argument) : stored(*static_cast<Stored*>(place)), source(argument) {}
  void give_back() const { source = std::move(stored); }
  void take_again() const { stored = std::move(source); }

  Stored& stored;
  Stored& source;
};

}  // namespace bubble::detail
