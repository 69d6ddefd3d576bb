#pragma once

#include <bubble/concurrent_unordered_base.hpp>

namespace bubble {

/// A lock-free hash set that only grows while threads share it. It has the interface of tbb::concurrent_unordered_set,
/// so a program moves to it by changing the include and the namespace, unless it relies on TBB's order of iteration.
/// Here a thread's keys come newest first. If threads must also erase, use concurrent_set.
///
///     bubble::concurrent_unordered_set<std::string> seen;
///
///     // On any thread:
///     if (seen.insert(url).second) crawl(url);
///
/// Threads
///   - Lookups, inserts, iteration, `reserve` and `rehash` are safe beside each other. A thread that stops in one of
///     them stops no other, even while the set grows.
///   - An iteration meets each key once. It meets every key that any call had inserted or found before it began.
///   - The `unsafe_` calls, `clear`, assignment, swap and destruction need the set to themselves.
///
/// Lifetimes
///   - A key keeps its address, and iterators to it stay valid, until it is erased. An erase destroys it at once.
///   - As in TBB, an `iterator` lets you change a key. Change nothing that the hash or the equality reads.
///
/// concurrent_unordered_base.hpp declares most of the members, and docs/unordered.md has the finer points.
template <class Key, class Hash = hash<Key>, class KeyEqual = std::equal_to<Key>, class Allocator = std::allocator<Key>>
class concurrent_unordered_set : public concurrent_unordered_base<Key, Key, Hash, KeyEqual, Allocator> {
  using base_type = concurrent_unordered_base<Key, Key, Hash, KeyEqual, Allocator>;

 public:
  using base_type::base_type;
  using typename base_type::allocator_type;

  /// Makes an empty set, which allocates nothing until its first insert.
  concurrent_unordered_set() = default;
  /// Copies the keys, with another allocator.
  concurrent_unordered_set(const concurrent_unordered_set& other, const allocator_type& allocator)
      : base_type(other, allocator) {}
  /// Takes the keys, with another allocator. If that is not equal to the one of `other`, they move one by one, and
  /// `other` may then only be cleared, assigned to or destroyed.
  concurrent_unordered_set(concurrent_unordered_set&& other, const allocator_type& allocator)
      : base_type(std::move(other), allocator) {}

  /// Replaces the keys, and keeps the hash, the equality and the allocator.
  concurrent_unordered_set& operator=(std::initializer_list<Key> keys) {
    this->clear();
    this->insert(keys);
    return *this;
  }

  /// Does what the member `swap` does.
  // NOLINTNEXTLINE(performance-noexcept-swap): it refuses unequal allocators
  friend void swap(concurrent_unordered_set& left, concurrent_unordered_set& right) noexcept(
      noexcept(std::declval<base_type&>().swap(std::declval<base_type&>()))) {
    left.swap(right);
  }
};

// These deduce a set's types from a pair of iterators or from a list, as TBB's guides do.

template <detail::legacy_iterator I, class Key = std::iter_value_t<I>, detail::hash_like Hash = hash<Key>,
          detail::equality_like KeyEqual = std::equal_to<Key>, detail::allocator_like Allocator = std::allocator<Key>>
concurrent_unordered_set(I, I, std::size_t = {}, Hash = Hash(), KeyEqual = KeyEqual(), Allocator = Allocator())
    -> concurrent_unordered_set<Key, Hash, KeyEqual, Allocator>;

template <detail::legacy_iterator I, detail::allocator_like Allocator, class Key = std::iter_value_t<I>>
concurrent_unordered_set(I, I, std::size_t, Allocator)
    -> concurrent_unordered_set<Key, hash<Key>, std::equal_to<Key>, Allocator>;

template <detail::legacy_iterator I, detail::hash_like Hash, detail::allocator_like Allocator,
          class Key = std::iter_value_t<I>>
concurrent_unordered_set(I, I, std::size_t, Hash, Allocator)
    -> concurrent_unordered_set<Key, Hash, std::equal_to<Key>, Allocator>;

template <class Key, detail::hash_like Hash = hash<Key>, detail::equality_like KeyEqual = std::equal_to<Key>,
          detail::allocator_like Allocator = std::allocator<Key>>
concurrent_unordered_set(std::initializer_list<Key>, std::size_t = {}, Hash = Hash(), KeyEqual = KeyEqual(),
                         Allocator = Allocator()) -> concurrent_unordered_set<Key, Hash, KeyEqual, Allocator>;

template <class Key, detail::allocator_like Allocator>
concurrent_unordered_set(std::initializer_list<Key>, std::size_t, Allocator)
    -> concurrent_unordered_set<Key, hash<Key>, std::equal_to<Key>, Allocator>;

template <class Key, detail::hash_like Hash, detail::allocator_like Allocator>
concurrent_unordered_set(std::initializer_list<Key>, std::size_t, Hash, Allocator)
    -> concurrent_unordered_set<Key, Hash, std::equal_to<Key>, Allocator>;

}  // namespace bubble
