#pragma once

#include <bubble/concurrent_map.hpp>

namespace bubble {

/// A set with the guarantees of concurrent_map. Callbacks and handles see the stored key.
template <class Key, class Hash = hash<Key>, class KeyEqual = std::equal_to<>, class Allocator = std::allocator<Key>,
          class Layout = cache_line_buckets>
class concurrent_set {
  using nothing = detail::no_value;
  using map = concurrent_map<Key, nothing, Hash, KeyEqual, Allocator, Layout>;

  using key_copy = std::conditional_t<std::same_as<Key, string_key>, std::string, Key>;

  template <class K>
  using key_arg = typename detail::key_parameter<detail::deduced_key<Key, Hash>>::template type<K, Key>;
  template <class K>
  static constexpr bool can_look_up = detail::lookup_key<K, Key, Hash, KeyEqual>;
  template <class K>
  static constexpr bool can_insert = detail::insert_key<K, Key, Hash, KeyEqual>;

 public:
  using key_type = Key;
  using value_type = Key;
  using size_type = std::size_t;
  using hasher = Hash;
  using key_equal = KeyEqual;
  using allocator_type = Allocator;
  using handle = detail::handle_in<typename map::types::storage, Key>;
  using iterator = typename map::iterator;
  using const_iterator = iterator;
  using range_type = typename map::range_type;
  using const_range_type = range_type;

  static constexpr bool stores_inline = map::stores_inline;

  concurrent_set() = default;
  explicit concurrent_set(const Allocator& allocator) : map_(allocator) {}
  explicit concurrent_set(size_type capacity, const Hash& hash = Hash(), const KeyEqual& equal = KeyEqual(),
                          const Allocator& allocator = Allocator())
      : map_(capacity, hash, equal, allocator) {}
  concurrent_set(size_type capacity, const Allocator& allocator) : map_(capacity, allocator) {}
  concurrent_set(const options& given, const Allocator& allocator) : map_(given, allocator) {}
  explicit concurrent_set(const options& given, const Hash& hash = Hash(), const KeyEqual& equal = KeyEqual(),
                          const Allocator& allocator = Allocator())
      : map_(given, hash, equal, allocator) {}

  template <std::input_iterator I, std::sentinel_for<I> S>
    requires can_insert<std::iter_reference_t<I>>
  concurrent_set(I first, S last, const options& given = {}) : map_(given) {
    insert(std::move(first), std::move(last));
  }
  concurrent_set(std::initializer_list<Key> keys, const options& given = {})
      : concurrent_set(keys.begin(), keys.end(), given) {}

  concurrent_set(const concurrent_set& other, const Allocator& allocator) : map_(other.map_, allocator) {}

  // NOLINTBEGIN(performance-noexcept-swap)
  void swap(concurrent_set& other) noexcept(noexcept(map_.swap(other.map_))) { map_.swap(other.map_); }
  friend void swap(concurrent_set& left, concurrent_set& right) noexcept(noexcept(left.swap(right))) {
    left.swap(right);
  }
  // NOLINTEND(performance-noexcept-swap)

  template <class K = Key>
    requires can_look_up<K>
  [[nodiscard]] BUBBLE_HOT bool contains(const key_arg<K>& key) const {
    return map_.contains(key);
  }

  /// A copy of the stored key; of a string_key, which is only a view, a std::string.
  template <class K = Key>
    requires can_look_up<K> && std::copy_constructible<Key>
  [[nodiscard]] std::optional<key_copy> find(const key_arg<K>& key) const {
    std::optional<key_copy> copy;
    visit(key, [&](const Key& stored) { copy.emplace(stored); });
    return copy;
  }

  template <class K = Key, std::invocable<const Key&> F>
    requires can_look_up<K>
  bool visit(const key_arg<K>& key, F&& f) const {
    return map_.storage().visit(map::as_key(key),
                                [&](const Key& stored, nothing) BUBBLE_INLINE_LAMBDA { detail::call(f, stored); });
  }

  template <class K = Key>
    requires can_look_up<K>
  [[nodiscard]] handle get(const key_arg<K>& key) const {
    return map_.storage().template get<Key>(map::as_key(key), detail::key_part);
  }

  /// Calls `f(index, const Key&)` for each hit, and returns their number.
  template <std::ranges::forward_range Keys = std::initializer_list<Key>, std::invocable<size_type, const Key&> F>
    requires can_look_up<std::ranges::range_value_t<Keys>>
  size_type find_many(Keys&& keys, F&& f) const {
    return map_.storage().find_many(
        keys, map::to_key, [&](size_type index, const Key& stored, nothing) { detail::call(f, index, stored); });
  }

  template <class K = Key>
    requires can_insert<K>
  BUBBLE_HOT bool insert(key_arg<K>&& key) {
    return map_.try_emplace(std::forward<key_arg<K>>(key));
  }

  /// As `insert`, and returns a handle to the key that is there or was just inserted.
  template <class K = Key>
    requires can_insert<K>
  std::pair<handle, bool> get_or_emplace(key_arg<K>&& key) {
    return map_.storage().template get_or_emplace<Key>(detail::key_part, map::as_key(std::forward<key_arg<K>>(key)));
  }

  /// Returns the number inserted.
  template <std::input_iterator I, std::sentinel_for<I> S>
    requires can_insert<std::iter_reference_t<I>>
  size_type insert(I first, S last) {
    size_type inserted = 0;
    for (; first != last; ++first) {
      inserted += insert(map::as_key(*first)) ? 1U : 0U;
    }
    return inserted;
  }

  size_type insert(std::initializer_list<Key> keys) { return insert(keys.begin(), keys.end()); }

  template <class... Args>
    requires std::constructible_from<Key, Args...>
  bool emplace(Args&&... args) {
    if constexpr (std::move_constructible<Key>) {  // so that a key that is present costs no node
      return insert(std::make_from_tuple<Key>(std::forward_as_tuple(std::forward<Args>(args)...)));
    } else {
      return map_.storage().emplace(std::forward_as_tuple(std::forward<Args>(args)...));
    }
  }

  template <class K = Key>
    requires can_look_up<K>
  BUBBLE_HOT bool erase(const key_arg<K>& key) {
    return map_.erase(key);
  }

  /// Atomic key by key. Returns the number erased.
  template <std::predicate<const Key&> Pred>
  size_type erase_if(Pred&& pred) {
    return map_.erase_if([&](const Key& key, nothing) -> bool { return detail::call(pred, key); });
  }

  template <std::invocable<const Key&> F>
  void for_each(F&& f) const {
    map_.for_each([&](const Key& key, nothing) { detail::call(f, key); });
  }

  [[nodiscard]] iterator begin() const { return map_.begin(); }
  [[nodiscard]] iterator end() const noexcept { return map_.end(); }
  [[nodiscard]] iterator cbegin() const { return begin(); }
  [[nodiscard]] iterator cend() const noexcept { return end(); }
  [[nodiscard]] range_type range(size_type grainsize = 1) const { return map_.range(grainsize); }

  void clear() { map_.clear(); }
  void reserve(size_type keys) { map_.reserve(keys); }
  void shrink_to_fit() { map_.shrink_to_fit(); }
  void reclaim() { map_.reclaim(); }

  [[nodiscard]] size_type size() const noexcept { return map_.size(); }
  [[nodiscard]] bool empty() const noexcept { return map_.empty(); }
  [[nodiscard]] size_type max_size() const noexcept { return map_.max_size(); }
  [[nodiscard]] size_type capacity() const { return map_.capacity(); }
  [[nodiscard]] double load_factor() const { return map_.load_factor(); }
  [[nodiscard]] table_stats stats() const { return map_.stats(); }
  [[nodiscard]] allocator_type get_allocator() const noexcept { return map_.get_allocator(); }
  [[nodiscard]] hasher hash_function() const { return map_.hash_function(); }
  [[nodiscard]] key_equal key_eq() const { return map_.key_eq(); }

 private:
  map map_;
};

}  // namespace bubble
