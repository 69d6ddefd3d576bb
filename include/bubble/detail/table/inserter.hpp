#pragma once

// The same code inserts a user's key and transfers a key in a migration. An `inserter` is what differs between the two.

#include <bubble/detail/memory/stripes.hpp>
#include <concepts>

namespace bubble::detail {

template <class Caller>
concept inserter = requires(const Caller& caller, bool (*cas)()) {
  // The insert asks this after its last probe, and gives up if the answer is no.
  { caller.wanted() } -> std::same_as<bool>;
  // This runs the CAS that makes the key present, and returns its result.
  { caller.count_in(cas) } -> std::same_as<bool>;
};

/// A user's insert is always wanted, and counts towards the map's size.
class user_insert {
 public:
  BUBBLE_INLINE user_insert(stripe_set& stripes, const thread_state& self)
      : own_(&stripes.of(self)), sharing_(stripes.is_shared_by(self)) {}

  /// Whether the thread may insert without first checking the table's load.
  [[nodiscard]] BUBBLE_INLINE bool has_credit() const { return own_->credit.load(std::memory_order_relaxed) > 0; }

  [[nodiscard]] static bool wanted() { return true; }

  template <std::predicate Cas>
  BUBBLE_INLINE bool count_in(Cas cas) const {
    own_->begin_insert(sharing_);
    const bool done = cas();
    own_->end_insert(sharing_, done);
    return done;
  }

 private:
  stripe* own_;
  bool sharing_;
};

}  // namespace bubble::detail
