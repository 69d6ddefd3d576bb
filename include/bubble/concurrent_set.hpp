#pragma once

#include <bubble/concurrent_map.hpp>

namespace bubble {

/// A lock-free hash set. Use it to let exactly one of many threads act on each item, or to intern objects.
///
///     bubble::concurrent_set<std::string> seen;
///
///     // On any thread:
///     if (seen.insert(url)) {
///       crawl(url);  // no other thread's insert of this key returns true
///     }
///
/// Threads
///   - Threads need no set-up. Construction, assignment, move, swap and destruction need the set to themselves. Every
///     other call is safe beside every other.
///   - A call on one key takes effect at a single instant. If it throws, it has had no effect.
///   - A thread that stops in a call stops no other, even while the set grows. Callbacks may call into any container.
///
/// Lifetimes
///   - Callbacks and handles see the stored key, which keeps its address for as long as it is present. An integer, enum
///     or pointer is the exception: they see a copy of that.
///   - A reference that a callback gets is good until the callback returns. To keep a key that others may erase, copy
///     it with `find`, or hold it with `get`.
///   - An erased key is destroyed later, once nothing uses it, and perhaps on another thread.
///   - Handles and iterators must not be used after their set has been destroyed.
///
/// It is a concurrent_map without values, and docs/reference.md covers both.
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
  /// These types mean what they do in std::unordered_set.
  using key_type = Key;
  using value_type = Key;
  using size_type = std::size_t;
  using hasher = Hash;
  using key_equal = KeyEqual;
  using allocator_type = Allocator;

  /// Keeps one key alive, even if it is erased. It is move-only, has `operator bool`, `*`, `->` and `reset()`, and may
  /// pass to another thread.
  using handle = detail::key_handle_in<typename map::choice, Key>;
  /// An input iterator to a const key, which lasts until it advances. Its copies advance together.
  using iterator = typename map::iterator;
  /// The same type.
  using const_iterator = iterator;
  /// What `range()` returns. It has `begin()` and `end()`, and oneTBB's algorithms can split it.
  using range_type = typename map::range_type;
  /// The same type.
  using const_range_type = range_type;

  /// Whether keys are so small that they live in the table itself. `Hash` is then never called.
  static constexpr bool stores_inline = map::stores_inline;

  // Construction. A set copies, moves and is destroyed as a concurrent_map does.

  /// Makes an empty set, which allocates nothing until its first insert.
  concurrent_set() = default;
  /// The same, with an allocator.
  explicit concurrent_set(const Allocator& allocator) : map_(allocator) {}

  /// Makes an empty set with room for `capacity` keys.
  explicit concurrent_set(size_type capacity, const Hash& hash = Hash(), const KeyEqual& equal = KeyEqual(),
                          const Allocator& allocator = Allocator())
      : map_(capacity, hash, equal, allocator) {}
  /// The same, with only an allocator.
  concurrent_set(size_type capacity, const Allocator& allocator) : map_(capacity, allocator) {}

  /// Makes an empty set with these options. Throws std::invalid_argument if one is out of range.
  explicit concurrent_set(const options& given, const Hash& hash = Hash(), const KeyEqual& equal = KeyEqual(),
                          const Allocator& allocator = Allocator())
      : map_(given, hash, equal, allocator) {}
  /// The same, with only an allocator.
  concurrent_set(const options& given, const Allocator& allocator) : map_(given, allocator) {}

  /// Makes a set of these keys.
  template <std::input_iterator I, std::sentinel_for<I> S>
    requires can_insert<std::iter_reference_t<I>>
  concurrent_set(I first, S last, const options& given = {}) : map_(given) {
    insert(std::move(first), std::move(last));
  }
  /// The same, from a list.
  concurrent_set(std::initializer_list<Key> keys, const options& given = {})
      : concurrent_set(keys.begin(), keys.end(), given) {}

  /// Copies the keys and the options, with another allocator. Other threads may be using `other`.
  concurrent_set(const concurrent_set& other, const Allocator& allocator) : map_(other.map_, allocator) {}
  /// Takes the keys, with another allocator. If that is not equal to the one of `other`, it copies them instead.
  concurrent_set(concurrent_set&& other, const Allocator& allocator) : map_(std::move(other.map_), allocator) {}

  /// Replaces the keys, and keeps the hash, the equality, the allocator and the options.
  template <std::same_as<Key> K = Key>
  concurrent_set& operator=(std::initializer_list<value_type> keys) {
    map_.owner_.reset();
    insert(keys);
    return *this;
  }
  /// The same for `set = {}`, which works even if keys cannot be copied.
  concurrent_set& operator=(std::initializer_list<detail::no_entry> /*none*/) {
    map_.owner_.reset();
    return *this;
  }

  // NOLINTBEGIN(performance-noexcept-swap): it refuses unequal allocators
  /// Swaps the keys, hashes, equalities and options. Throws std::invalid_argument if the allocators differ and do not
  /// propagate.
  void swap(concurrent_set& other) noexcept(noexcept(map_.swap(other.map_))) { map_.swap(other.map_); }
  /// The same, as a free function.
  friend void swap(concurrent_set& left, concurrent_set& right) noexcept(noexcept(left.swap(right))) {
    left.swap(right);
  }
  // NOLINTEND(performance-noexcept-swap)

  // Lookups.

  /// Returns whether the key is present.
  template <class K = Key>
    requires can_look_up<K>
  [[nodiscard]] BUBBLE_HOT bool contains(const key_arg<K>& key) const {
    return map_.contains(key);
  }

  /// Returns a copy of the stored key, or nothing if it is absent. A string_key is only a view, so its copy is a
  /// std::string. The result is not an iterator.
  template <class K = Key>
    requires can_look_up<K> && std::copy_constructible<Key>
  [[nodiscard]] std::optional<key_copy> find(const key_arg<K>& key) const {
    std::optional<key_copy> copy;
    visit(key, [&](const Key& stored) { copy.emplace(stored); });
    return copy;
  }

  /// Calls `f(const Key&)` with the stored key if it is present, and returns whether it was.
  template <class K = Key, std::invocable<const Key&> F>
    requires can_look_up<K>
  bool visit(const key_arg<K>& key, F&& f) const {
    return map_.visit_entry(map::as_key(key),
                            [&](const Key& stored, nothing) BUBBLE_INLINE_LAMBDA { detail::call(f, stored); });
  }

  /// Returns a handle to the stored key, which is empty if that is absent.
  template <class K = Key>
    requires can_look_up<K>
  [[nodiscard]] handle get(const key_arg<K>& key) const {
    return map_.owner_.view().template get<Key>(map::as_key(key), detail::key_part);
  }

  /// Looks up each key of a forward range in order, and calls `f(index, const Key&)` for each that is present. Returns
  /// how many were. In a large set this is faster than single lookups, since their cache misses overlap.
  template <detail::forward_range Keys = std::initializer_list<Key>, std::invocable<size_type, const Key&> F>
    requires can_look_up<detail::element_of<Keys>>
  size_type find_many(Keys&& keys, F&& f) const {
    return map_.visit_entries(keys,
                              [&](size_type index, const Key& stored, nothing) { detail::call(f, index, stored); });
  }

  /// Calls `f(index)` for each key of a forward range in order, having begun to fetch what a call on that key will
  /// touch. `f` may make any call. This only saves time, and only in a set that is too large for the cache.
  template <detail::forward_range Keys = std::initializer_list<Key>, std::invocable<size_type> F>
    requires can_look_up<detail::element_of<Keys>>
  void batch(Keys&& keys, F&& f) const {
    map_.batch(keys, f);
  }

  // Writes. Of several calls that race to insert one key, exactly one succeeds.

  /// Inserts the key if it is absent, and returns whether it did.
  template <class K = Key>
    requires can_insert<K>
  BUBBLE_HOT bool insert(key_arg<K>&& key) {
    return map_.try_emplace(std::forward<key_arg<K>>(key));
  }

  /// Inserts the keys one by one, fetching ahead as `batch` does. Returns how many it inserted.
  template <std::input_iterator I, std::sentinel_for<I> S>
    requires can_insert<std::iter_reference_t<I>>
  size_type insert(I first, S last) {  // NOLINT(performance-unnecessary-value-param): as in the standard library
    size_type inserted = 0;
    map_.owner_.template for_each_element<detail::direct_key<std::iter_reference_t<I>, Key, Hash, KeyEqual>>(
        std::move(first), last, [&](const auto& key) { return map_.word_of(key); },
        [&]<class K>(K&& key) { inserted += insert(map::as_key(std::forward<K>(key))) ? 1U : 0U; });
    return inserted;
  }

  /// The same, from a list.
  size_type insert(std::initializer_list<Key> keys) { return insert(keys.begin(), keys.end()); }

  /// Builds a key from the arguments, and inserts it if it is absent. Returns whether it did.
  template <class... Args>
    requires std::constructible_from<Key, Args...>
  bool emplace(Args&&... args) {
    if constexpr (std::move_constructible<Key>) {  // a key that is present then costs no node
      return insert(std::make_from_tuple<Key>(std::forward_as_tuple(std::forward<Args>(args)...)));
    } else {
      return map_.owner_.view().emplace(std::forward_as_tuple(std::forward<Args>(args)...));
    }
  }

  /// Does what `insert` does, and also returns a handle to the key that was there or that it inserted.
  template <class K = Key>
    requires can_insert<K>
  std::pair<handle, bool> get_or_emplace(key_arg<K>&& key) {
    return map_.owner_.view().template get_or_emplace<Key>(detail::key_part,
                                                           map::as_key(std::forward<key_arg<K>>(key)));
  }

  /// Erases the key, and returns whether it was present.
  template <class K = Key>
    requires can_look_up<K>
  BUBBLE_HOT bool erase(const key_arg<K>& key) {
    return map_.erase(key);
  }

  // The whole set. These are safe beside writers, and hold none up. They meet each key that is present throughout
  // exactly once, and may or may not meet a key that is inserted or erased meanwhile.

  /// Calls `f(const Key&)` for each key, in no fixed order.
  template <std::invocable<const Key&> F>
  void for_each(F&& f) const {
    map_.for_each([&](const Key& key, nothing) { detail::call(f, key); });
  }

  /// Erases each key for which `pred(const Key&)` holds, and returns how many.
  template <std::predicate<const Key&> Pred>
  size_type erase_if(Pred&& pred) {
    return map_.erase_if([&](const Key& key, nothing) -> bool { return detail::call(pred, key); });
  }

  /// Erases every key, and destroys those that are not in use. It keeps the capacity, unless a large table has been
  /// nearly empty at three calls in a row. It never goes below what was reserved.
  void clear() { map_.clear(); }

  /// Begins a new iteration, at a different place in the table each time. Unless the iterator reaches the end, it must
  /// be destroyed before the set is moved, swapped, assigned to or destroyed.
  [[nodiscard]] iterator begin() const { return map_.begin(); }
  /// The iterator that every iteration ends at.
  [[nodiscard]] iterator end() const noexcept { return map_.end(); }
  /// The same as `begin()`.
  [[nodiscard]] iterator cbegin() const { return begin(); }
  /// The same as `end()`.
  [[nodiscard]] iterator cend() const noexcept { return end(); }
  /// All the keys, as a range that tbb::parallel_for can split into a few parts. A part splits only if it has more than
  /// about `grainsize` keys.
  [[nodiscard]] range_type range(size_type grainsize = 1) const { return map_.range(grainsize); }

  // Size and memory.

  /// The number of keys. While other threads write it is an estimate, but not 0 if any key is present throughout.
  [[nodiscard]] size_type size() const noexcept { return map_.size(); }
  /// Whether `size()` is 0.
  [[nodiscard]] bool empty() const noexcept { return map_.empty(); }
  /// The most keys that `reserve` accepts.
  [[nodiscard]] size_type max_size() const noexcept { return map_.max_size(); }
  /// How many keys fit without growth. It is 0 until the set has a table.
  [[nodiscard]] size_type capacity() const { return map_.capacity(); }
  /// The fraction of the table's slots that are in use.
  [[nodiscard]] double load_factor() const { return map_.load_factor(); }
  /// Describes the table. It reads every slot, so it takes as long as an iteration.
  [[nodiscard]] table_stats stats() const { return map_.stats(); }

  /// Makes room for so many keys, even in a set that may not grow by itself.
  void reserve(size_type keys) { map_.reserve(keys); }
  /// Finishes any growth that is under way, and destroys the erased keys that are not in use. If another thread is at
  /// work on a batch of those just then, it leaves that batch to it.
  void reclaim() { map_.reclaim(); }
  /// Reclaims, and gives idle memory back to the system. A set that may grow also moves to a smaller table, if that
  /// saves an eighth.
  void shrink_to_fit() { map_.shrink_to_fit(); }

  /// A copy of the allocator.
  [[nodiscard]] allocator_type get_allocator() const noexcept { return map_.get_allocator(); }
  /// A copy of the hash.
  [[nodiscard]] hasher hash_function() const { return map_.hash_function(); }
  /// A copy of the equality.
  [[nodiscard]] key_equal key_eq() const { return map_.key_eq(); }

 private:
  map map_;
};

}  // namespace bubble
