#pragma once

#include <bubble/detail/memory/stripes.hpp>
#include <concepts>

namespace bubble::detail {

/// Whoever asked for an insert: a user, or a transfer. `wanted` is asked after the last probe; `committed` runs at
/// once after the CAS, before any walk.
template <class C>
concept inserter = requires(const C& caller) {
  { caller.wanted() } -> std::same_as<bool>;
  caller.committed();
};

/// Counts a user's insert.
struct user_insert {
  stripe_set* stripes;
  const thread_state* self;

  [[nodiscard]] static bool wanted() { return true; }
  BUBBLE_INLINE void committed() const { stripes->count_insert(*self); }
};

}  // namespace bubble::detail
