#pragma once

#include <bubble/concurrent_unordered_base.hpp>

namespace bubble {

/// A lock-free hash map that only grows while threads share it. It has the interface of tbb::concurrent_unordered_map,
/// so a program moves to it by changing the include and the namespace, unless it relies on TBB's order of iteration.
/// Here a thread's entries come newest first. If threads must also erase, use concurrent_map or concurrent_hash_map.
///
///     bubble::concurrent_unordered_map<std::string, std::atomic<int>> visits;
///
///     // On any thread:
///     ++visits["index.html"];
///     for (const auto& [page, count] : visits) std::cout << page << ' ' << count << '\n';
///
/// Threads
///   - Lookups, inserts, iteration, `reserve` and `rehash` are safe beside each other. A thread that stops in one of
///     them stops no other, even while the map grows.
///   - The map does not protect its values. Threads that change one value need it to be atomic, or a lock of their own.
///   - An iteration meets each entry once. It meets every entry that any call had inserted or found before it began.
///   - The `unsafe_` calls, `clear`, assignment, swap and destruction need the map to themselves.
///
/// Lifetimes
///   - An entry keeps its address, and iterators to it stay valid, until it is erased.
///   - An erase destroys the entry at once.
///
/// concurrent_unordered_base.hpp declares most of the members, and docs/unordered.md has the finer points.
template <class Key, class T, class Hash = hash<Key>, class KeyEqual = std::equal_to<Key>,
          class Allocator = std::allocator<std::pair<const Key, T>>>
class concurrent_unordered_map
    : public concurrent_unordered_base<Key, std::pair<const Key, T>, Hash, KeyEqual, Allocator> {
  using base_type = concurrent_unordered_base<Key, std::pair<const Key, T>, Hash, KeyEqual, Allocator>;

 public:
  /// These types mean what they do in std::unordered_map.
  using mapped_type = T;
  using typename base_type::allocator_type;
  using typename base_type::const_iterator;
  using typename base_type::iterator;
  using typename base_type::value_type;

  using base_type::base_type;
  using base_type::insert;

  /// Makes an empty map, which allocates nothing until its first insert.
  concurrent_unordered_map() = default;
  /// Copies the entries, with another allocator.
  concurrent_unordered_map(const concurrent_unordered_map& other, const allocator_type& allocator)
      : base_type(other, allocator) {}
  /// Takes the entries, with another allocator. If that is not equal to the one of `other`, they move one by one.
  concurrent_unordered_map(concurrent_unordered_map&& other, const allocator_type& allocator)
      : base_type(std::move(other), allocator) {}

  /// Replaces the entries, and keeps the hash, the equality and the allocator.
  concurrent_unordered_map& operator=(std::initializer_list<value_type> entries) {
    this->clear();
    insert(entries);
    return *this;
  }

  /// Does what the member `swap` does.
  // NOLINTNEXTLINE(performance-noexcept-swap): it refuses unequal allocators
  friend void swap(concurrent_unordered_map& left, concurrent_unordered_map& right) noexcept(
      noexcept(std::declval<base_type&>().swap(std::declval<base_type&>()))) {
    left.swap(right);
  }

  /// The key's value, which is inserted as `T()` if the key is absent. Threads that race for a key may each build a
  /// value, but all get the one that is kept.
  BUBBLE_HOT T& operator[](const Key& key) { return try_emplace(key).first->second; }
  /// The same, but it moves the key in.
  BUBBLE_HOT T& operator[](Key&& key) { return try_emplace(std::move(key)).first->second; }

  /// The key's value. Throws std::out_of_range if the key is absent.
  T& at(const Key& key) { return value_at(this->find(key)); }
  /// The same, of a const map.
  const T& at(const Key& key) const { return value_at(this->find(key)); }  // NOLINT(modernize-use-nodiscard): it checks

  /// Inserts a pair that is built from `entry`, if its key is absent.
  template <class P>
    requires std::is_constructible_v<value_type, P&&>
  BUBBLE_HOT std::pair<iterator, bool> insert(P&& entry) {
    return this->insert_any(std::forward<P>(entry));
  }
  /// The same, with a hint that is ignored.
  template <class P>
    requires std::is_constructible_v<value_type, P&&>
  iterator insert(const_iterator /*hint*/, P&& entry) {
    return this->insert_any(std::forward<P>(entry)).first;
  }

  /// If the key is absent, inserts it with a value that is built from the arguments. TBB lacks this call. If another
  /// thread inserts the key meanwhile, the value has been built in vain: a `Key` or a `T` that was moved in is moved
  /// back, if its move assignment is noexcept, but any other argument is spent, and then the key is too.
  template <class... Args>
  BUBBLE_HOT std::pair<iterator, bool> try_emplace(const Key& key, Args&&... args) {
    return insert_parts(key, std::forward<Args>(args)...);
  }
  /// The same, but it moves the key in.
  template <class... Args>
  BUBBLE_HOT std::pair<iterator, bool> try_emplace(Key&& key, Args&&... args) {
    return insert_parts(std::move(key), std::forward<Args>(args)...);
  }

 private:
  template <class Iterator>
  static auto& value_at(Iterator found) {
    if (found == Iterator()) {
      detail::reject_out_of_range("bubble: at() was given a key that is not in the map");
    }
    return found->second;
  }

  /// After a lost race, this moves the arguments back as moved_arguments.hpp describes.
  template <class K, class... Args>
  BUBBLE_HOT std::pair<iterator, bool> insert_parts(K&& key, Args&&... args) {
    const auto give_back = [&](value_type& lost) {
      constexpr bool returns_value = detail::returnable<T, Args...>;
      if constexpr (returns_value) {
        ((args = std::move(lost.second)), ...);
      }
      if constexpr (detail::returnable<Key, K> && (returns_value || (detail::left_intact<Args> && ...))) {
        key = std::move(detail::mutable_key_of<Key>(lost));
      }
    };
    // NOLINTNEXTLINE(bugprone-use-after-move): the key is read before the tuple's reference to it is used
    return base_type::result_of(this->storage_view().insert(key, give_back, std::piecewise_construct,
                                                            std::forward_as_tuple(std::forward<K>(key)),
                                                            std::forward_as_tuple(std::forward<Args>(args)...)));
  }
};

// These deduce a map's types from a pair of iterators or from a list, as TBB's guides do.

template <detail::legacy_iterator I, detail::hash_like Hash = hash<detail::iterator_key<I>>,
          detail::equality_like KeyEqual = std::equal_to<detail::iterator_key<I>>,
          detail::allocator_like Allocator =
              std::allocator<std::pair<const detail::iterator_key<I>, detail::iterator_mapped<I>>>>
concurrent_unordered_map(I, I, std::size_t = {}, Hash = Hash(), KeyEqual = KeyEqual(), Allocator = Allocator())
    -> concurrent_unordered_map<detail::iterator_key<I>, detail::iterator_mapped<I>, Hash, KeyEqual, Allocator>;

template <detail::legacy_iterator I, detail::allocator_like Allocator, class Key = detail::iterator_key<I>>
concurrent_unordered_map(I, I, std::size_t, Allocator)
    -> concurrent_unordered_map<Key, detail::iterator_mapped<I>, hash<Key>, std::equal_to<Key>, Allocator>;

template <detail::legacy_iterator I, detail::hash_like Hash, detail::allocator_like Allocator,
          class Key = detail::iterator_key<I>>
concurrent_unordered_map(I, I, std::size_t, Hash, Allocator)
    -> concurrent_unordered_map<Key, detail::iterator_mapped<I>, Hash, std::equal_to<Key>, Allocator>;

template <class K, class T, class Key = std::remove_const_t<K>, detail::hash_like Hash = hash<Key>,
          detail::equality_like KeyEqual = std::equal_to<Key>,
          detail::allocator_like Allocator = std::allocator<std::pair<const Key, T>>>
concurrent_unordered_map(std::initializer_list<std::pair<K, T>>, std::size_t = {}, Hash = Hash(), KeyEqual = KeyEqual(),
                         Allocator = Allocator()) -> concurrent_unordered_map<Key, T, Hash, KeyEqual, Allocator>;

template <class K, class T, detail::allocator_like Allocator, class Key = std::remove_const_t<K>>
concurrent_unordered_map(std::initializer_list<std::pair<K, T>>, std::size_t, Allocator)
    -> concurrent_unordered_map<Key, T, hash<Key>, std::equal_to<Key>, Allocator>;

template <class K, class T, detail::hash_like Hash, detail::allocator_like Allocator,
          class Key = std::remove_const_t<K>>
concurrent_unordered_map(std::initializer_list<std::pair<K, T>>, std::size_t, Hash, Allocator)
    -> concurrent_unordered_map<Key, T, Hash, std::equal_to<Key>, Allocator>;

}  // namespace bubble
