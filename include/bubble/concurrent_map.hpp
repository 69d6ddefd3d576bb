#pragma once

#include <bubble/detail/storage/map_types.hpp>
#include <bubble/detail/storage/shared/scan_iterator.hpp>
#include <bubble/hash.hpp>
#include <bubble/layout.hpp>
#include <bubble/options.hpp>
#include <bubble/string_key.hpp>
#include <bubble/version.hpp>
#include <initializer_list>
#include <utility>

namespace bubble {

/// A lock-free hash map. Use it when many threads share a map and none may hold the others up: for caches, counters,
/// indexes and sessions. If values must be changed in place, use concurrent_hash_map, which locks them.
///
///     bubble::concurrent_map<std::string, long> visits;
///
///     // On any thread:
///     visits.fetch_add("home", 1);
///     visits.update("about", [](long count) { return count / 2; });
///     if (std::optional<long> count = visits.find("home")) {
///       std::printf("%ld\n", *count);
///     }
///
/// Threads
///   - Threads need no set-up. Construction, assignment, move, swap and destruction need the map to themselves. Every
///     other call is safe beside every other.
///   - A call on one key takes effect at a single instant. If it throws, it has had no effect.
///   - A thread that stops in a call stops no other, even while the map grows. Only the kernel and your own code,
///     which includes your allocator, can make threads wait.
///   - Callbacks, constructors and destructors may call into any map. A function that computes a new value may run more
///     than once, and its last run is the one that counts.
///
/// Lifetimes
///   - A stored value never changes. A write replaces it, so a reader never sees it half written.
///   - A reference that a callback gets is good until the callback returns. To keep a value for longer, copy it with
///     `find`, or hold it with `get`.
///   - A value that has been erased or replaced is destroyed later, once nothing uses it. Its destructor may then run
///     on any thread, inside a write to another key. `reclaim()` destroys those that nobody is using.
///   - Handles and iterators must not be used after their map has been destroyed.
///
/// If `Hash` and `KeyEqual` are transparent, as they are for strings, calls take any type of key that those accept.
/// docs/reference.md has the limits, the exceptions and the finer points of each call.
template <class Key, class T, class Hash = hash<Key>, class KeyEqual = std::equal_to<>,
          class Allocator = std::allocator<std::pair<const Key, T>>, class Layout = cache_line_buckets>
class concurrent_map {
  using types = detail::map_types<Key, T, Hash, KeyEqual, Allocator, Layout>;
  using choice = typename types::choice;
  using owner = typename types::owner;

  template <class K>
  using key_arg = typename detail::key_parameter<detail::deduced_key<Key, Hash>>::template type<K, Key>;
  template <class K>
  static constexpr bool can_look_up = detail::lookup_key<K, Key, Hash, KeyEqual>;
  template <class K>
  static constexpr bool can_insert = detail::insert_key<K, Key, Hash, KeyEqual>;

 public:
  /// These types mean what they do in std::unordered_map.
  using key_type = Key;
  using mapped_type = T;
  using value_type = std::pair<const Key, T>;
  using size_type = std::size_t;
  using hasher = Hash;
  using key_equal = KeyEqual;
  using allocator_type = Allocator;

  /// Keeps one value alive, even if its key is erased. It is move-only, has `operator bool`, `*`, `->` and `reset()`,
  /// and may pass to another thread.
  using handle = detail::handle_in<choice, T>;
  /// An input iterator to a pair of const references, which last until it advances. Its copies advance together.
  using iterator = detail::scan_iterator<choice, Key, T>;
  /// The same type, since no iterator can change an entry.
  using const_iterator = iterator;
  /// What `range()` returns. It has `begin()` and `end()`, and oneTBB's algorithms can split it.
  using range_type = detail::scan_range<choice, Key, T>;
  /// The same type.
  using const_range_type = range_type;

  /// Whether keys and values are so small that they live in the table itself. `Hash` is then never called.
  static constexpr bool stores_inline = detail::fits_inline<Key, T, KeyEqual>;

  // Construction.

  /// Makes an empty map, which allocates nothing until its first insert.
  concurrent_map() : concurrent_map(options{}) {}
  /// The same, with an allocator.
  explicit concurrent_map(const Allocator& allocator) : concurrent_map(options{}, allocator) {}

  /// Makes an empty map with room for `capacity` entries.
  explicit concurrent_map(size_type capacity, const Hash& hash = Hash(), const KeyEqual& equal = KeyEqual(),
                          const Allocator& allocator = Allocator())
      : concurrent_map(options{.capacity = capacity}, hash, equal, allocator) {}
  /// The same, with only an allocator.
  concurrent_map(size_type capacity, const Allocator& allocator)
      : concurrent_map(options{.capacity = capacity}, allocator) {}

  /// Makes an empty map with these options. Throws std::invalid_argument if one is out of range.
  explicit concurrent_map(const options& given, const Hash& hash = Hash(), const KeyEqual& equal = KeyEqual(),
                          const Allocator& allocator = Allocator())
      : owner_(given, hash, equal, allocator) {}
  /// The same, with only an allocator.
  concurrent_map(const options& given, const Allocator& allocator)
      : concurrent_map(given, Hash(), KeyEqual(), allocator) {}

  /// Makes a map of these pairs. Of two with equal keys, the first stays.
  template <detail::pair_iterator I, std::sentinel_for<I> S>
  concurrent_map(I first, S last, const options& given = {}) : concurrent_map(given) {
    insert(std::move(first), std::move(last));
  }
  /// The same, from a list.
  concurrent_map(std::initializer_list<value_type> entries, const options& given = {})
      : concurrent_map(entries.begin(), entries.end(), given) {}

  /// Copies the entries and the options. Other threads may be using `other`, which is read as `for_each` reads it.
  concurrent_map(const concurrent_map& other) = default;
  /// The same, with another allocator.
  concurrent_map(const concurrent_map& other, const Allocator& allocator)
    requires(bool{types::copyable})
      : owner_(other.owner_, allocator) {}
  /// Takes the entries, and leaves `other` empty but usable. Handles stay valid.
  concurrent_map(concurrent_map&& other) = default;  // NOLINT(performance-noexcept-move-constructor): it is deduced
  /// The same, with another allocator. If that is not equal to the one of `other`, it copies as move assignment does.
  concurrent_map(concurrent_map&& other, const Allocator& allocator) : owner_(std::move(other.owner_), allocator) {}

  /// Becomes a copy of `other`. If that throws, nothing has changed.
  concurrent_map& operator=(const concurrent_map& other) = default;
  /// Takes the entries of `other`. Between unequal allocators that do not propagate it copies them instead, or throws
  /// std::invalid_argument if they cannot be copied.
  concurrent_map& operator=(concurrent_map&& other) = default;  // NOLINT(performance-noexcept-move-constructor)

  /// Replaces the entries, and keeps the hash, the equality, the allocator and the options. The old entries are
  /// destroyed at once, and a growable map gives their memory back.
  template <std::same_as<T> V = T>
  concurrent_map& operator=(std::initializer_list<value_type> entries) {
    owner_.reset();
    insert(entries);
    return *this;
  }
  /// The same for `map = {}`, which works even if entries cannot be copied.
  concurrent_map& operator=(std::initializer_list<detail::no_entry> /*none*/) {
    owner_.reset();
    return *this;
  }

  /// Destroys every entry, and every value that was waiting to be destroyed.
  ~concurrent_map() = default;

  // NOLINTBEGIN(performance-noexcept-swap): it refuses unequal allocators
  /// Swaps the entries, hashes, equalities and options. Handles stay valid. Throws std::invalid_argument if the
  /// allocators differ and do not propagate.
  void swap(concurrent_map& other) noexcept(noexcept(owner_.swap(other.owner_))) { owner_.swap(other.owner_); }
  /// The same, as a free function.
  friend void swap(concurrent_map& left, concurrent_map& right) noexcept(noexcept(left.swap(right))) {
    left.swap(right);
  }
  // NOLINTEND(performance-noexcept-swap)

  // Lookups.

  /// Returns a copy of the key's value, or nothing if the key is absent. The result is not an iterator.
  template <class K = Key, std::same_as<T> V = T>
    requires can_look_up<K> && std::copy_constructible<V>
  [[nodiscard]] BUBBLE_HOT std::optional<T> find(const key_arg<K>& key) const {
    std::optional<T> copy;
    visit_entry(as_key(key), [&](const Key& /*key*/, const T& value) BUBBLE_INLINE_LAMBDA { copy.emplace(value); });
    return copy;
  }

  /// Returns whether the key is present.
  template <class K = Key>
    requires can_look_up<K>
  [[nodiscard]] BUBBLE_HOT bool contains(const key_arg<K>& key) const {
    return visit_entry(as_key(key), [](const Key& /*key*/, const T& /*value*/) {});
  }

  /// Calls `f(const T&)` once if the key is present, and returns whether it was. Nothing is copied or locked, so other
  /// threads may replace or erase the key while `f` reads the value that it had.
  template <class K = Key, std::invocable<const T&> F>
    requires can_look_up<K>
  BUBBLE_HOT bool visit(const key_arg<K>& key, F&& f) const {
    return visit_entry(as_key(key),
                       [&](const Key& /*key*/, const T& value) BUBBLE_INLINE_LAMBDA { detail::call(f, value); });
  }

  /// Returns a handle to the key's value, which is empty if the key is absent. The value lives as long as the handle
  /// does, so keep the handle and not just a reference.
  template <class K = Key>
    requires can_look_up<K>
  [[nodiscard]] handle get(const key_arg<K>& key) const {
    return owner_.view().template get<T>(as_key(key), detail::value_part);
  }

  /// Looks up each key of a forward range in order, and calls `f(index, const T&)` for each that is present. Returns
  /// how many were. In a large map this is faster than single lookups, since their cache misses overlap.
  template <detail::forward_range Keys = std::initializer_list<Key>, std::invocable<size_type, const T&> F>
    requires can_look_up<detail::element_of<Keys>>
  size_type find_many(Keys&& keys, F&& f) const {
    return visit_entries(keys,
                         [&](size_type index, const Key& /*key*/, const T& value) { detail::call(f, index, value); });
  }

  /// Calls `f(index)` for each key of a forward range in order, having begun to fetch what a call on that key will
  /// touch. `f` may make any call. This only saves time, and only in a map that is too large for the cache.
  ///
  ///     counts.batch(words, [&](std::size_t i) { counts.fetch_add(words[i], 1); });
  template <detail::forward_range Keys = std::initializer_list<Key>, std::invocable<size_type> F>
    requires can_look_up<detail::element_of<Keys>>
  void batch(Keys&& keys, F&& f) const {
    owner_.batch(
        std::ranges::begin(keys), std::ranges::end(keys), [&](const auto& at) { return word_of(*at); },
        [&](size_type index, const auto& /*at*/) BUBBLE_INLINE_LAMBDA { detail::call(f, index); });
  }

  // Inserts. Of several calls that race to insert one key, exactly one succeeds.

  /// Inserts the entry if the key is absent, and returns whether it did. A key that is present keeps its value.
  template <class K = Key, class V = T>
    requires can_insert<K> && std::constructible_from<T, V>
  BUBBLE_HOT bool insert(key_arg<K>&& key, V&& value) {
    return try_emplace(std::forward<key_arg<K>>(key), std::forward<V>(value));
  }

  /// The same, for a pair or a tuple of two.
  template <detail::pair_like P = std::pair<Key, T>>
  bool insert(P&& entry) {
    // NOLINTNEXTLINE(bugprone-use-after-move): each half is forwarded once
    return try_emplace(as_key(std::get<0>(std::forward<P>(entry))), std::get<1>(std::forward<P>(entry)));
  }

  /// Inserts the pairs one by one, fetching ahead as `batch` does. Returns how many it inserted.
  template <detail::pair_iterator I, std::sentinel_for<I> S>
    requires(!(can_insert<I> && std::constructible_from<T, S>))
  size_type insert(I first, S last) {  // NOLINT(performance-unnecessary-value-param): as in the standard library
    using K = std::tuple_element_t<0, std::remove_cvref_t<std::iter_reference_t<I>>>;
    size_type inserted = 0;
    owner_.template for_each_element<detail::direct_key<K, Key, Hash, KeyEqual>>(
        std::move(first), last, [&](const auto& pair) { return word_of(std::get<0>(pair)); },
        [&]<class P>(P&& entry) { inserted += insert(std::forward<P>(entry)) ? 1U : 0U; });
    return inserted;
  }

  /// The same, from a list.
  size_type insert(std::initializer_list<value_type> entries) { return insert(entries.begin(), entries.end()); }

  /// Inserts a value built from `args` if the key is absent, and returns whether it did. It builds nothing for a key
  /// that is present, unless another thread inserts that during the call.
  template <class K = Key, class... Args>
    requires can_insert<K> && std::constructible_from<T, Args...>
  BUBBLE_HOT bool try_emplace(key_arg<K>&& key, Args&&... args) {
    return owner_.view().try_emplace(as_key(std::forward<key_arg<K>>(key)), std::forward<Args>(args)...);
  }

  /// Does what `try_emplace` does, and also returns a handle to the value that was there or that it inserted.
  template <class K = Key, class... Args>
    requires can_insert<K> && std::constructible_from<T, Args...>
  std::pair<handle, bool> get_or_emplace(key_arg<K>&& key, Args&&... args) {
    return owner_.view().template get_or_emplace<T>(detail::value_part, as_key(std::forward<key_arg<K>>(key)),
                                                    std::forward<Args>(args)...);
  }

  /// Builds the key and the value in place, from two tuples, so that neither has to move. It may do so even if the key
  /// turns out to be present. Returns whether it inserted.
  template <class... KeyArgs, class... Args>
    requires std::constructible_from<Key, KeyArgs...> && std::constructible_from<T, Args...>
  bool emplace(std::piecewise_construct_t /*tag*/, std::tuple<KeyArgs...> key_args, std::tuple<Args...> value_args) {
    const auto with_value = [&]<class... Given>(Given&&... args) {
      if constexpr (key_is_object) {
        return owner_.view().emplace(std::move(key_args), std::forward<Given>(args)...);
      } else {
        return owner_.view().try_emplace(std::make_from_tuple<Key>(std::move(key_args)), std::forward<Given>(args)...);
      }
    };
    return std::apply(with_value, std::move(value_args));
  }

  /// The same, with one argument for the key and one for the value.
  template <class K = Key, class V = T>
    requires std::constructible_from<Key, K> && std::constructible_from<T, V>
  bool emplace(K&& key, V&& value) {
    return emplace(std::piecewise_construct, std::forward_as_tuple(std::forward<K>(key)),
                   std::forward_as_tuple(std::forward<V>(value)));
  }

  /// Stores the value whether the key is present or not. Returns true if it was absent.
  template <class K = Key, class V = T>
    requires can_insert<K> && std::constructible_from<T, V>
  bool insert_or_assign(key_arg<K>&& key, V&& value) {
    return owner_.view().insert_or_assign(as_key(std::forward<key_arg<K>>(key)), std::forward<V>(value));
  }

  /// Inserts `initial` if the key is absent, and returns true. Otherwise it does `update(key, f)` and returns false.
  /// If `initial` is moved in, `f` may use it only if it is a `T` whose move assignment is noexcept.
  template <class K = Key, class V = T, detail::updater<T> F>
    requires can_insert<K> && std::constructible_from<T, V>
  bool upsert(key_arg<K>&& key, V&& initial, F&& f) {
    return owner_.view().upsert(as_key(std::forward<key_arg<K>>(key)), std::forward<V>(initial), f, [] {});
  }

  // Updates.

  /// Stores the value, and returns a handle to the one before. That is empty if the key was absent.
  template <class K = Key, class V = T>
    requires can_insert<K> && std::constructible_from<T, V>
  handle exchange(key_arg<K>&& key, V&& value) {
    return owner_.view().exchange(as_key(std::forward<key_arg<K>>(key)), std::forward<V>(value));
  }

  /// Calls `f(const T*)` with the value, or with null if the key is absent. `f` returns a `std::optional<T>`. The call
  /// atomically stores what that holds, or erases the key if it is empty. Returns whether the key was present.
  template <class K = Key, detail::computer<T> F>
    requires can_insert<K>
  bool compute(key_arg<K>&& key, F&& f) {
    return owner_.view().compute(as_key(std::forward<key_arg<K>>(key)), f);
  }

  /// Atomically replaces the value with `f(const T&)`. Returns whether the key was present.
  template <class K = Key, detail::updater<T> F>
    requires can_look_up<K>
  bool update(const key_arg<K>& key, F&& f) {
    return owner_.view().replace_if(as_key(key), [](const T& /*value*/) { return true; }, f) == detail::replaced::yes;
  }

  /// Stores `desired` if the value equals `expected`, and returns whether it did. If the value differs, it is copied to
  /// `expected`. If the key is absent, `expected` is left alone.
  template <class K = Key, std::same_as<T> V = T>
    requires can_look_up<K> && detail::comparable_value<V>
  bool compare_exchange(const key_arg<K>& key, T& expected, const T& desired) {
    const auto matches = [&](const T& value) {
      if (detail::same_value(value, expected)) {
        return true;
      }
      expected = value;
      return false;
    };
    const auto to_desired = [source = std::addressof(desired)](const T& /*value*/) -> const T& { return *source; };
    return owner_.view().replace_if(as_key(key), matches, to_desired) == detail::replaced::yes;
  }

  /// Atomically adds `delta` to the value, and returns the value before. An absent key counts as `T{}`, and is
  /// inserted. Integers wrap around.
  template <class K = Key, std::same_as<T> V = T>
    requires can_insert<K> && detail::addable<V>
  BUBBLE_HOT T fetch_add(key_arg<K>&& key, const T& delta) {
    T before{};  // this is returned in place, so no copy can throw once the call has taken effect
    if constexpr (stores_inline && std::is_arithmetic_v<T>) {
      before = owner_.view().fetch_add(as_key(std::forward<key_arg<K>>(key)), delta);
    } else {
      // A key that is moved in may be the delta, or own it, so the delta is then copied first.
      const std::conditional_t<detail::left_intact<key_arg<K>>, const T&, T> step(delta);
      const auto add = [&](const T& value) { return detail::add_values(before = value, step); };
      owner_.view().upsert(as_key(std::forward<key_arg<K>>(key)), detail::add_values(before, delta), add,
                           [&] { before = T{}; });
    }
    return before;
  }

  // Erases.

  /// Erases the key, and returns whether it was present.
  template <class K = Key>
    requires can_look_up<K>
  BUBBLE_HOT bool erase(const key_arg<K>& key) {
    return owner_.view().erase(as_key(key));
  }

  /// Erases the key if `pred(const T&)` holds of the very value that would be erased. Returns whether it did.
  template <class K = Key, std::predicate<const T&> Pred>
    requires can_look_up<K>
  bool erase_if(const key_arg<K>& key, Pred&& pred) {
    return owner_.view().erase_if(as_key(key), pred);
  }

  /// Erases the key, and returns a copy of the value that it had, or nothing if it was absent.
  template <class K = Key, std::same_as<T> V = T>
    requires can_look_up<K> && std::copy_constructible<V>
  std::optional<T> extract(const key_arg<K>& key) {
    std::optional<T> copy;
    const auto keep_copy = [&](const T& value) {
      copy.emplace(value);
      return true;
    };
    if (!erase_if(key, keep_copy)) {
      copy.reset();
    }
    return copy;
  }

  // The whole map. These are safe beside writers, and hold none up. They meet each key that is present throughout
  // exactly once. A key that is inserted or erased meanwhile may be missed, and one that is erased and inserted again
  // may be met again.

  /// Calls `f(const Key&, const T&)` for each entry, in no fixed order.
  template <std::invocable<const Key&, const T&> F>
  BUBBLE_HOT void for_each(F&& f) const {
    owner_.view().for_each(f);
  }

  /// Erases each entry for which `pred(const Key&, const T&)` holds, atomically key by key. Returns how many.
  template <std::predicate<const Key&, const T&> Pred>
  size_type erase_if(Pred&& pred) {
    return owner_.view().erase_all_if(pred);
  }

  /// Erases every entry, and destroys those that are not in use. It keeps the capacity, unless a large table has been
  /// nearly empty at three calls in a row. It never goes below what was reserved.
  void clear() { owner_.clear(); }

  /// Begins a new iteration, at a different place in the table each time. Unless the iterator reaches the end, it must
  /// be destroyed before the map is moved, swapped, assigned to or destroyed.
  [[nodiscard]] iterator begin() const { return {owner_.fields(), {}}; }
  /// The iterator that every iteration ends at.
  [[nodiscard]] iterator end() const noexcept { return {}; }
  /// The same as `begin()`.
  [[nodiscard]] iterator cbegin() const { return begin(); }
  /// The same as `end()`.
  [[nodiscard]] iterator cend() const noexcept { return end(); }

  /// All the entries, as a range that tbb::parallel_for can split into a few parts. A part splits only if it has more
  /// than about `grainsize` entries.
  [[nodiscard]] range_type range(size_type grainsize = 1) const { return {owner_.fields(), grainsize}; }

  // Size and memory.

  /// The number of entries. While other threads write it is an estimate, but not 0 if any key is present throughout.
  [[nodiscard]] size_type size() const noexcept { return owner_.chain().size(); }
  /// Whether `size()` is 0.
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  /// The most entries that `reserve` accepts.
  [[nodiscard]] size_type max_size() const noexcept { return owner_.chain().rules.max_entries(); }
  /// How many entries fit without growth. It is 0 until the map has a table.
  [[nodiscard]] size_type capacity() const { return owner_.header_stats().capacity; }

  /// The fraction of the table's slots that are in use.
  [[nodiscard]] double load_factor() const {
    const table_stats now = owner_.header_stats();
    return now.slots == 0 ? 0 : static_cast<double>(now.size) / static_cast<double>(now.slots);
  }

  /// Describes the table. It reads every slot, so it takes as long as an iteration.
  [[nodiscard]] table_stats stats() const { return owner_.stats(); }

  /// Makes room for so many entries, even in a map that may not grow by itself.
  void reserve(size_type entries) { owner_.reserve(entries); }

  /// Finishes any growth that is under way, and destroys the erased and replaced values that are not in use. If another
  /// thread is at work on a batch of those just then, it leaves that batch to it.
  void reclaim() { owner_.reclaim(); }

  /// Reclaims, and gives idle memory back to the system. A map that may grow also moves to a smaller table, if that
  /// saves an eighth.
  void shrink_to_fit() { owner_.shrink_to_fit(); }

  /// A copy of the allocator.
  [[nodiscard]] allocator_type get_allocator() const noexcept { return owner_.allocator(); }
  /// A copy of the hash.
  [[nodiscard]] hasher hash_function() const { return owner_.fields().hasher; }
  /// A copy of the equality.
  [[nodiscard]] key_equal key_eq() const { return owner_.fields().equality; }

 private:
  template <class, class, class, class, class>
  friend class concurrent_set;

  static constexpr bool key_is_object =
      !stores_inline && std::same_as<detail::key_form_for<Key, Hash, KeyEqual>, detail::key_as_object<Key>>;

  /// The argument itself if it can be hashed and compared as it is, and otherwise a `Key` made from it.
  template <class K>
  BUBBLE_HOT static decltype(auto) as_key(K&& key) {
    if constexpr (key_is_object && detail::direct_key<K, Key, Hash, KeyEqual>) {
      return std::forward<K>(key);
    } else {
      return static_cast<Key>(std::forward<K>(key));
    }
  }

  template <class K>
  [[nodiscard]] BUBBLE_HOT detail::u64 word_of(const K& key) const {
    return owner_.view().word_of(as_key(key));
  }

  /// Calls `f(stored key, value)` if the key is present. A set needs the one, and a map the other.
  template <class K, class F>
  BUBBLE_HOT bool visit_entry(const K& key, F&& f) const {
    return owner_.view().visit(owner_.view().word_of(key), key, f);
  }

  /// The same for many keys, with their index first. Returns how many were present.
  template <class Keys, class F>
  size_type visit_entries(Keys& keys, F f) const {
    size_type hits = 0;
    const auto visit_one = [&](size_type index, const auto& at, detail::u64 word) BUBBLE_INLINE_LAMBDA {
      const auto& key = *at;
      const auto with_index = [&](const Key& stored, const T& value) { f(index, stored, value); };
      hits += owner_.view().visit(word, as_key(key), with_index) ? 1U : 0U;
    };
    detail::pipeline<detail::storage_of<choice>>(
        owner_.fields(), std::ranges::begin(keys), std::ranges::end(keys), [&](const auto& at) { return word_of(*at); },
        visit_one);
    return hits;
  }

  owner owner_;
};

}  // namespace bubble
