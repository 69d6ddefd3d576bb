#pragma once

// What concurrent_hash_map asks of its arguments. These follow TBB, which is more lenient than C++20's own concepts.

#include <bubble/detail/storage/shared/concepts.hpp>
#include <bubble/detail/storage/shared/storage.hpp>

namespace bubble::detail {

template <class Compare, class K, class Key>
concept compares = requires(const Compare& compare, const K& sought, const Key& stored) {
  { compare.hash(sought) } -> std::convertible_to<std::size_t>;
  static_cast<bool>(compare.equal(sought, stored));
};

/// A `K` can be looked up as it is, with no `Key` made from it.
template <class Compare, class K, class Key>
concept compares_as_it_is = requires { typename Compare::is_transparent; } && compares<Compare, K, Key>;

/// `f` takes either a pair, or a key and a value.
template <class F, class Pair>
concept entry_callback = std::invocable<F&, Pair&> || requires(F& f, Pair& pair) { f(pair.first, pair.second); };

template <class Pair, entry_callback<Pair> F>
BUBBLE_HOT decltype(auto) call_with_entry(F& f, Pair& pair) {
  if constexpr (std::invocable<F&, Pair&>) {
    return detail::call(f, pair);
  } else {
    return f(pair.first, pair.second);
  }
}

}  // namespace bubble::detail
