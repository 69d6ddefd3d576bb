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
class user_insert {
 public:
  BUBBLE_INLINE user_insert(stripe_set& stripes, const thread_state& self)
      : own_(&stripes.of(self)), sharing_(stripes.is_shared_by(self)) {}

  /// Otherwise the load must be checked first.
  [[nodiscard]] BUBBLE_INLINE bool has_credit() const { return own_->credit.load(std::memory_order_relaxed) > 0; }
  [[nodiscard]] static bool wanted() { return true; }
  BUBBLE_INLINE void committed() const { own_->count_insert(sharing_); }

 private:
  stripe* own_;
  bool sharing_;
};

}  // namespace bubble::detail
