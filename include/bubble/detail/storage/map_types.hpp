#pragma once

// Checks the template parameters of a concurrent_map, so that a mistake draws one clear message.

#include <bubble/detail/storage/storage_for.hpp>
#include <bubble/layout.hpp>

namespace bubble::detail {

/// `T` may still be incomplete.
template <class Key, class T, class Hash, class KeyEqual, class Allocator, class Layout>
struct map_types {
  static_assert(plain_object<Key>, "bubble: the key type must not be a reference, an array, const or volatile");
  static_assert(plain_object<T>, "bubble: the value type must not be a reference, an array, void, const or volatile");
  static constexpr bool complete = !plain_object<Key> || requires { sizeof(Key); };
  static_assert(complete, "bubble: the key type must be complete; only a map's value type may be incomplete");
  static_assert(
      std::disjunction_v<std::bool_constant<!complete>, std::is_invocable_r<std::size_t, const Hash&, const Key&>>,
      "bubble: no hash for this key type: specialise std::hash, or pass a Hash with a const operator()");
  static_assert(std::disjunction_v<std::bool_constant<!complete>,
                                   std::is_invocable_r<bool, const KeyEqual&, const Key&, const Key&>>,
                "bubble: no equality for this key type: define operator==, or pass a KeyEqual");
  static_assert(std::is_pointer_v<typename std::allocator_traits<Allocator>::pointer>,
                "bubble: the allocator must use plain pointers");
  static_assert(layout<Layout>, "bubble: Layout must be cache_line_buckets or single_slot_buckets");

  /// This is an enumerator so that it is evaluated at once, and does not change when `T` is completed.
  enum : bool { copyable = seems_copyable<std::pair<Key, T>>::value };

  // A parameter that has failed its check gets a stand-in, which spares the user further errors.
  using choice =
      storage_for<std::conditional_t<plain_object<Key>, Key, int>, std::conditional_t<plain_object<T>, T, int>, Hash,
                  KeyEqual, Allocator, std::conditional_t<layout<Layout>, Layout, cache_line_buckets>>;
  using owner = map_owner<choice, copyable>;
};

/// A list of these can only be empty. Assigning `{}` picks the overload that takes one, which copies no entry.
struct no_entry {
  no_entry(const no_entry&) = delete;
};

}  // namespace bubble::detail
