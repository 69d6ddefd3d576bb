#pragma once

// What the containers ask of the user's types, keys and callbacks.

#include <bubble/detail/platform/compiler.hpp>
#include <concepts>
#include <functional>
#include <iterator>
#include <optional>
#include <tuple>
#include <type_traits>

namespace bubble::detail {

template <class T>
concept plain_object = std::is_object_v<T> && !std::is_array_v<T> && std::same_as<T, std::remove_cv_t<T>>;

template <class KeyEqual, class Key>
concept default_equality = std::same_as<KeyEqual, std::equal_to<>> || std::same_as<KeyEqual, std::equal_to<Key>>;

/// A key that fits in a word, and equals another exactly if their bits are the same.
template <class Key, class KeyEqual>
concept word_key = (std::is_integral_v<Key> || std::is_enum_v<Key> || std::is_pointer_v<Key>) && sizeof(Key) <= 8 &&
                   default_equality<KeyEqual, Key>;

/// A value that fits in a word. The test for a constructor keeps out std::atomic, which counts as trivially copyable.
template <class T>
concept word_value = std::is_trivially_copyable_v<T> && std::is_copy_constructible_v<T> && sizeof(T) <= 8;

// These two are variables, since a concept's answer must not change when a type is completed.
template <class T>
inline constexpr bool is_complete = requires { sizeof(T); };  // NOLINT(bugprone-sizeof-expression)
template <class T>
inline constexpr bool is_container = requires {
  typename T::allocator_type;
  typename T::value_type;
};

/// A container claims to be copyable whatever it holds, so this looks inside, to some depth. An incomplete type is
/// taken on trust.
template <class T, int Depth = 6>
struct seems_copyable {
  static constexpr bool value = [] {
    if constexpr (!is_complete<T>) {
      return true;
    } else if constexpr (Depth > 0 && is_container<T>) {
      return std::is_copy_constructible_v<T> && seems_copyable<typename T::value_type, Depth - 1>::value;
    } else {
      return std::is_copy_constructible_v<T>;
    }
  }();
};

template <class First, class Second, int Depth>
struct seems_copyable<std::pair<First, Second>, Depth>
    : std::conjunction<seems_copyable<std::remove_cv_t<First>, Depth>, seems_copyable<Second, Depth>> {};

template <class T, int Depth>
struct seems_copyable<std::optional<T>, Depth> : seems_copyable<T, Depth> {};

/// `K` can be looked up as it is, with no `Key` made from it.
template <class K, class Key, class Hash, class KeyEqual>
concept direct_key = std::same_as<std::remove_cvref_t<K>, Key> ||
                     requires(const Hash& hash, const KeyEqual& equal, const Key& key, const K& other) {
                       typename Hash::is_transparent;
                       typename KeyEqual::is_transparent;
                       hash(other);
                       equal(key, other);
                     };

template <class K, class Key, class Hash, class KeyEqual>
concept lookup_key = direct_key<K, Key, Hash, KeyEqual> || std::convertible_to<const K&, Key>;

template <class K, class Key, class Hash, class KeyEqual>
concept insert_key =
    (direct_key<K, Key, Hash, KeyEqual> && std::constructible_from<Key, K>) || std::convertible_to<K, Key>;

/// The type of a call's key parameter. A number is converted where the caller wrote it, so that the compiler can warn
/// of narrowing there. For any other key the argument's own type is deduced.
template <bool Deduce>
struct key_parameter {
  template <class K, class Key>
  using type = K;
};

template <>
struct key_parameter<false> {
  template <class K, class Key>
  using type = const Key&;
};

template <class Key, class Hash>
concept deduced_key = !std::is_arithmetic_v<Key> || requires { typename Hash::is_transparent; };

/// `f` makes a `T` from the present one.
template <class F, class T>
concept updater = std::invocable<F&, const T&> && (std::same_as<std::invoke_result_t<F&, const T&>, T> ||
                                                   std::convertible_to<std::invoke_result_t<F&, const T&>, T>);

template <class P>
concept pair_like = std::tuple_size<std::remove_cvref_t<P>>::value == 2;

template <class I>
concept pair_iterator = std::input_iterator<I> && pair_like<std::iter_reference_t<I>>;

/// `f` takes a pointer to the present value or null, and returns the next one or nothing.
template <class F, class T>
concept computer =
    std::invocable<F&, const T*> && std::convertible_to<std::invoke_result_t<F&, const T*>, std::optional<T>>;

/// This is std::ranges::forward_range, without the time that <ranges> takes to compile.
template <class Range>
concept forward_range = requires(Range& range) {
  { std::ranges::begin(range) } -> std::forward_iterator;
  std::ranges::end(range);
};

template <forward_range Range>
using element_of = std::iter_value_t<decltype(std::ranges::begin(std::declval<Range&>()))>;

// These follow TBB, which is more lenient than C++20's own concepts.

template <class A>
concept allocator_like = requires(A allocator) { allocator.allocate(std::size_t{}); };

template <class I>
concept legacy_iterator = requires { typename std::iterator_traits<I>::iterator_category; };

template <class I>
using iterator_key = std::remove_const_t<typename std::iterator_traits<I>::value_type::first_type>;
template <class I>
using iterator_mapped = typename std::iterator_traits<I>::value_type::second_type;

/// tbb::split is one, but tbb::proportional_split is not.
template <class Tag>
concept split_tag = std::is_empty_v<Tag>;

template <class T>
concept addable = std::copyable<T> && std::default_initializable<T> && requires(const T& value) {
  { value + value } -> std::convertible_to<T>;
};

template <class T>
concept comparable_value = std::copyable<T> && (std::equality_comparable<T> || std::is_trivially_copyable_v<T>);

}  // namespace bubble::detail
