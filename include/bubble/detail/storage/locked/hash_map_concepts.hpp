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

/// A `K` is a `Key`, or can be looked up as it is.
template <class K, class Key, class Compare>
concept needs_no_conversion = std::same_as<std::remove_cvref_t<K>, std::remove_cv_t<Key>> ||
                              compares_as_it_is<Compare, std::remove_cvref_t<K>, Key>;

template <class K, class Key, class Compare>
concept key_to_seek = needs_no_conversion<K, Key, Compare> || std::convertible_to<const K&, Key>;

template <class K, class Key, class Compare>
concept key_to_insert =
    (needs_no_conversion<K, Key, Compare> && std::constructible_from<Key, K>) || std::convertible_to<K, Key>;

/// `make()` gives a `T`, which then need not move, or something to build one from.
template <class Make, class T>
concept value_maker = std::invocable<Make&> && (std::same_as<std::invoke_result_t<Make&>, std::remove_cv_t<T>> ||
                                                std::constructible_from<T, std::invoke_result_t<Make&>>);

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

/// Calls `f(last, others...)`, for the calls that take their callback after a list of arguments.
template <class F, class... Args>
  requires(sizeof...(Args) > 0)
BUBBLE_HOT bool call_with_last_first(F f, Args&&... args) {
  std::tuple<Args&&...> all(std::forward<Args>(args)...);
  return [&]<std::size_t... Index>(std::index_sequence<Index...>) {
    return f(std::get<sizeof...(Index)>(all), std::get<Index>(std::move(all))...);
  }(std::make_index_sequence<sizeof...(Args) - 1>());
}

}  // namespace bubble::detail
