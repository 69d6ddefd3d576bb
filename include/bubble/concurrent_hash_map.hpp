#pragma once

#include <bubble/detail/storage/locked/hash_map_concepts.hpp>
#include <bubble/detail/storage/locked/key_gates.hpp>
#include <bubble/detail/storage/locked/locked_storage.hpp>
#include <bubble/detail/storage/shared/map_owner.hpp>
#include <bubble/hash_compare.hpp>
#include <bubble/layout.hpp>
#include <bubble/options.hpp>
#include <bubble/string_key.hpp>
#include <bubble/version.hpp>
#include <initializer_list>

namespace bubble {

/// A hash map whose entries can be locked and changed in place. It has the interface of tbb::concurrent_hash_map, so a
/// program moves to it by changing the include and the namespace. It also has the visiting calls of
/// boost::concurrent_flat_map. Because it locks entries, it is not lock-free. If no thread may ever wait for another,
/// use concurrent_map.
///
///     bubble::concurrent_hash_map<std::string, std::vector<int>> orders;
///
///     // On any thread:
///     {
///       decltype(orders)::accessor entry;
///       orders.insert(entry, "Ada");  // inserts an empty vector if need be, and locks the entry
///       entry->second.push_back(7);
///     }  // unlocks it
///
/// Threads
///   - Lookups, visits, inserts, erases, `for_each`, `clear` and the calls on size and memory are safe beside each
///     other. A held accessor delays only the calls that want its entry. Growth delays nobody.
///   - Iterators take no lock. While one is in use, no other thread may insert, erase or resize.
///   - Construction, assignment, swap and destruction need the map to themselves.
///   - As with any locks, two threads can deadlock by taking two entries in opposite orders. A thread deadlocks by
///     itself if it wants an entry that it holds, unless it only reads both times. So erase a held entry by its
///     accessor, and hold no accessor across a call on the whole map. A callback holds its entry as an accessor does.
///
/// Lifetimes
///   - An entry keeps its address until it is erased. It is safe to use only under its lock, unless you know that no
///     other thread will change or erase it.
///   - An erase waits for the entry's accessors, and destroys the key and the value before it returns.
///   - An insert, `rehash` or `shrink_to_fit` invalidates all iterators. An erase invalidates only those to its entry.
///   - Accessors must be released before their map is destroyed.
///
/// docs/hash-map.md has the finer points of each call.
template <class Key, class T, class HashCompare = hash_compare<Key>,
          class Allocator = std::allocator<std::pair<const Key, T>>>
class concurrent_hash_map {
  using traits = std::allocator_traits<Allocator>;
  using owner = detail::map_owner<detail::locked_storage_for<Key, T, HashCompare, Allocator, cache_line_buckets>>;
  using lock_mode = detail::lock_mode;
  using held_lock = detail::held_lock<std::pair<const Key, T>>;

  static_assert(detail::compares<HashCompare, Key, Key>,
                "bubble: HashCompare needs hash(key) and equal(key, key), both const or static");
  static_assert(!std::same_as<std::remove_cv_t<Key>, string_key>,
                "bubble: this map would keep only a view of a string_key's characters; use std::string");
  static_assert(std::is_pointer_v<typename traits::pointer>, "bubble: the allocator must use plain pointers");

  template <class K>
  static constexpr bool is_transparent = detail::compares_as_it_is<HashCompare, K, Key>;
  template <class K>
  using key_arg = typename detail::key_parameter<detail::deduced_key<Key, HashCompare>>::template type<K, Key>;

 public:
  /// These types mean what they do in std::unordered_map.
  using key_type = Key;
  using mapped_type = T;
  using value_type = std::pair<const Key, T>;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;
  using reference = value_type&;
  using const_reference = const value_type&;
  using pointer = typename traits::pointer;
  using const_pointer = typename traits::const_pointer;

  /// The allocator. This alias and the next are hidden from deduction, so that the guides below alone decide.
  using allocator_type = std::type_identity_t<Allocator>;
  /// Has `hash(key)` and `equal(key, key)`. If it also has `is_transparent`, calls take any key that those accept.
  using hash_compare_type = std::type_identity_t<HashCompare>;

  /// A forward iterator, which takes no lock.
  using iterator = detail::locked_iterator<value_type>;
  /// The same, to const entries.
  using const_iterator = detail::locked_iterator<const value_type>;
  /// What `range()` returns. It has `begin()` and `end()`, and oneTBB's algorithms can split it.
  using range_type = detail::locked_range<value_type>;
  /// The same, of const entries.
  using const_range_type = detail::locked_range<const value_type>;

  /// Points to an entry and shares its lock with other const_accessors. It holds the lock until it is released,
  /// destroyed or passed to another call. Any thread may release it.
  class const_accessor {
   public:
    /// The entry, which cannot be changed through this accessor.
    using value_type = const std::pair<const Key, T>;

    /// Makes an empty accessor.
    BUBBLE_HOT const_accessor() = default;
    /// Releases the lock.
    BUBBLE_HOT ~const_accessor() = default;

    /// Whether it holds no entry.
    [[nodiscard]] BUBBLE_HOT bool empty() const noexcept { return lock_.entry() == nullptr; }
    /// Unlocks the entry, if it holds one, and leaves the accessor empty.
    BUBBLE_HOT void release() noexcept { lock_.release(); }
    /// The entry. The accessor must not be empty.
    BUBBLE_HOT value_type& operator*() const noexcept { return lock_.entry()->pair; }
    /// The same, as a pointer.
    BUBBLE_HOT value_type* operator->() const noexcept { return std::addressof(**this); }

   protected:
    friend class concurrent_hash_map;

    BUBBLE_HOT held_lock& emptied() noexcept {
      release();
      return lock_;
    }

    held_lock lock_;
  };

  /// Points to an entry and has its lock to itself, so it may change the value.
  class accessor : public const_accessor {
   public:
    /// The entry.
    using value_type = std::pair<const Key, T>;

    /// Makes an empty accessor.
    BUBBLE_HOT accessor() = default;
    /// Releases the lock.
    BUBBLE_HOT ~accessor() = default;

    /// The entry. The accessor must not be empty.
    BUBBLE_HOT value_type& operator*() const noexcept { return this->lock_.entry()->pair; }
    /// The same, as a pointer.
    BUBBLE_HOT value_type* operator->() const noexcept { return std::addressof(**this); }
  };

  // Construction.

  /// Makes an empty map, which allocates nothing until its first insert.
  concurrent_hash_map() : concurrent_hash_map(hash_compare_type()) {}
  /// The same, with an allocator.
  explicit concurrent_hash_map(const allocator_type& allocator) : concurrent_hash_map(hash_compare_type(), allocator) {}
  /// The same, with a HashCompare.
  explicit concurrent_hash_map(const hash_compare_type& compare, const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(options{}, compare, allocator) {}

  /// Makes an empty map with room for `capacity` entries.
  concurrent_hash_map(size_type capacity, const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(capacity, hash_compare_type(), allocator) {}
  /// The same, with a HashCompare.
  concurrent_hash_map(size_type capacity, const hash_compare_type& compare,
                      const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(options{.capacity = capacity}, compare, allocator) {}

  /// Makes an empty map with these bubble::options. Throws std::invalid_argument if one is out of range. It is a
  /// template so that bare braces keep the meaning that they have for TBB.
  template <std::same_as<options> Options>
  explicit concurrent_hash_map(const Options& given, const hash_compare_type& compare = hash_compare_type(),
                               const allocator_type& allocator = allocator_type())
      : owner_(given, compare, {}, allocator) {}

  /// Makes a map of these pairs. Of two with equal keys, the first stays.
  template <detail::legacy_iterator I>
  concurrent_hash_map(I first, I last, const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(first, last, hash_compare_type(), allocator) {}
  /// The same, with a HashCompare.
  template <detail::legacy_iterator I>
  concurrent_hash_map(I first, I last, const hash_compare_type& compare,
                      const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(compare, allocator) {
    if constexpr (std::derived_from<typename std::iterator_traits<I>::iterator_category, std::forward_iterator_tag>) {
      owner_.grow_to(static_cast<size_type>(std::distance(first, last)));
    }
    for_each_pair(first, last, [&]<class Pair>(Pair&& entry) {
      // NOLINTNEXTLINE(bugprone-use-after-move): each half is forwarded once
      emplace(std::forward<Pair>(entry).first, std::forward<Pair>(entry).second);
    });
  }
  /// The same, from a list.
  concurrent_hash_map(std::initializer_list<value_type> entries, const hash_compare_type& compare = hash_compare_type(),
                      const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(entries.begin(), entries.end(), compare, allocator) {}
  /// The same, from a list and with only an allocator.
  concurrent_hash_map(std::initializer_list<value_type> entries, const allocator_type& allocator)
      : concurrent_hash_map(entries, hash_compare_type(), allocator) {}

  /// Copies the entries, the HashCompare and the options. No other thread may change `other` meanwhile.
  concurrent_hash_map(const concurrent_hash_map& other) = default;
  /// The same, with another allocator.
  concurrent_hash_map(const concurrent_hash_map& other, const allocator_type& allocator)
      : owner_(other.owner_, allocator) {}

  // NOLINTBEGIN(performance-noexcept-move-constructor): it is deduced
  /// Takes the entries, and leaves `other` empty but usable. Iterators stay valid.
  concurrent_hash_map(concurrent_hash_map&& other) = default;
  /// The same, with another allocator. If that is not equal to the one of `other`, the values move one by one.
  concurrent_hash_map(concurrent_hash_map&& other, const allocator_type& allocator)
      : owner_(std::move(other.owner_), allocator) {}

  /// Becomes a copy of `other`. If that throws, the map has the entries that were copied so far, as in TBB.
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): the owner handles it
  concurrent_hash_map& operator=(const concurrent_hash_map& other) {
    owner_.clear_and_copy(other.owner_);
    return *this;
  }
  /// Takes the entries of `other`. Between unequal allocators that do not propagate, the values move one by one.
  concurrent_hash_map& operator=(concurrent_hash_map&& other) = default;
  // NOLINTEND(performance-noexcept-move-constructor)

  /// Replaces the entries, and keeps the HashCompare, the allocator and the options.
  concurrent_hash_map& operator=(std::initializer_list<value_type> entries) {
    clear();
    insert(entries);
    return *this;
  }

  /// Destroys every entry.
  ~concurrent_hash_map() = default;

  // NOLINTBEGIN(performance-noexcept-swap): it refuses unequal allocators
  /// Swaps the entries, HashCompares and options. Iterators stay valid. Throws std::invalid_argument if the allocators
  /// differ and do not propagate.
  void swap(concurrent_hash_map& other) { owner_.swap(other.owner_); }
  /// The same, as a free function.
  friend void swap(concurrent_hash_map& left, concurrent_hash_map& right) { left.swap(right); }
  // NOLINTEND(performance-noexcept-swap)

  // Lookups. Every call that takes an accessor releases it first.

  /// Returns 1 if the key is present, and otherwise 0. It takes no lock, and never waits.
  [[nodiscard]] BUBBLE_HOT size_type count(const Key& key) const { return count_of(key); }
  /// The same, for a key of another type.
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] BUBBLE_HOT size_type count(const K& key) const {
    return count_of(key);
  }

  /// If the key is present, locks its entry for reading and returns true.
  BUBBLE_HOT bool find(const_accessor& result, const Key& key) const {
    return owner_.view().find(key, lock_mode::reader, result.emptied());
  }
  /// The same, for a key of another type.
  template <class K>
    requires is_transparent<K>
  BUBBLE_HOT bool find(const_accessor& result, const K& key) const {
    return owner_.view().find(key, lock_mode::reader, result.emptied());
  }

  /// If the key is present, locks its entry for writing and returns true.
  BUBBLE_HOT bool find(accessor& result, const Key& key) {
    return owner_.view().find(key, lock_mode::writer, result.emptied());
  }
  /// The same, for a key of another type.
  template <class K>
    requires is_transparent<K>
  BUBBLE_HOT bool find(accessor& result, const K& key) {
    return owner_.view().find(key, lock_mode::writer, result.emptied());
  }

  /// Whether the key is present. It takes no lock, and never waits.
  template <detail::key_to_seek<Key, HashCompare> K = Key>
  [[nodiscard]] BUBBLE_HOT bool contains(const key_arg<K>& key) const {
    return count_of(as_key(key)) != 0;
  }

  /// Calls `f(index)` for each key of a forward range in order, having begun to fetch what a call on that key will
  /// touch. It locks nothing, and `f` may make any call. This only saves time, and only in a map that is too large for
  /// the cache.
  template <detail::forward_range Keys = std::initializer_list<Key>, std::invocable<size_type> F>
    requires is_transparent<detail::element_of<Keys>> || std::convertible_to<const detail::element_of<Keys>&, Key> ||
             std::same_as<detail::element_of<Keys>, Key>
  void batch(Keys&& keys, F&& f) const {
    using sought = std::conditional_t<is_transparent<detail::element_of<Keys>>, detail::element_of<Keys>, Key>;
    const auto word_at = [&](const auto& at) { return owner_.view().template word_of<sought>(*at); };
    owner_.batch(std::ranges::begin(keys), std::ranges::end(keys), word_at,
                 [&](size_type index, const auto& /*at*/) BUBBLE_INLINE_LAMBDA { detail::call(f, index); });
  }

  // Inserts. Each returns whether it inserted. Either way an accessor is left holding the key's entry, and no other
  // thread gets to a new entry first.

  /// Inserts the key with the value `T()` if it is absent, and locks its entry for reading.
  bool insert(const_accessor& result, const Key& key) {
    return owner_.view().try_emplace(lock_mode::reader, result.emptied(), key);
  }
  /// The same, but it locks the entry for writing.
  bool insert(accessor& result, const Key& key) {
    return owner_.view().try_emplace(lock_mode::writer, result.emptied(), key);
  }
  /// The same for reading, with a key of another type. A `Key` is made from it only if it is absent.
  template <class K>
    requires std::constructible_from<Key, const K&> && is_transparent<K>
  bool insert(const_accessor& result, const K& key) {
    return owner_.view().try_emplace(lock_mode::reader, result.emptied(), key);
  }
  /// The same for writing.
  template <class K>
    requires std::constructible_from<Key, const K&> && is_transparent<K>
  bool insert(accessor& result, const K& key) {
    return owner_.view().try_emplace(lock_mode::writer, result.emptied(), key);
  }

  /// Inserts a copy of the pair if its key is absent. It takes no lock.
  bool insert(const value_type& entry) {
    held_lock none;
    return insert_pair(entry, lock_mode::none, none);
  }
  /// The same, and it locks the entry for reading.
  bool insert(const_accessor& result, const value_type& entry) {
    return insert_pair(entry, lock_mode::reader, result.emptied());
  }
  /// The same, and it locks the entry for writing.
  bool insert(accessor& result, const value_type& entry) {
    return insert_pair(entry, lock_mode::writer, result.emptied());
  }

  /// Moves the pair's value in if its key is absent. If another thread inserts the key during the call, the value is
  /// moved back, provided that its move assignment is noexcept.
  bool insert(value_type&& entry) {
    held_lock none;
    return insert_pair(std::move(entry), lock_mode::none, none);
  }
  /// The same, and it locks the entry for reading.
  bool insert(const_accessor& result, value_type&& entry) {
    return insert_pair(std::move(entry), lock_mode::reader, result.emptied());
  }
  /// The same, and it locks the entry for writing.
  bool insert(accessor& result, value_type&& entry) {
    return insert_pair(std::move(entry), lock_mode::writer, result.emptied());
  }

  /// Inserts the pairs one by one, fetching ahead as `batch` does.
  template <detail::legacy_iterator I>
  void insert(I first, I last) {
    for_each_pair(first, last, [&]<class Pair>(Pair&& entry) { insert(std::forward<Pair>(entry)); });
  }
  /// The same, from a list.
  void insert(std::initializer_list<value_type> entries) { insert(entries.begin(), entries.end()); }

  /// Builds a pair from the arguments, even if its key turns out to be present, and inserts it if that is absent.
  template <class... Args>
  BUBBLE_HOT bool emplace(Args&&... args) {
    held_lock none;
    return owner_.view().emplace(lock_mode::none, none, std::forward<Args>(args)...);
  }
  /// The same, and it locks the entry for reading.
  template <class... Args>
  bool emplace(const_accessor& result, Args&&... args) {
    return owner_.view().emplace(lock_mode::reader, result.emptied(), std::forward<Args>(args)...);
  }
  /// The same, and it locks the entry for writing.
  template <class... Args>
  bool emplace(accessor& result, Args&&... args) {
    return owner_.view().emplace(lock_mode::writer, result.emptied(), std::forward<Args>(args)...);
  }

  /// Inserts the key with a value built from `args` if it is absent, and otherwise moves from nothing. If another
  /// thread inserts the key during the call, a `Key` or a `T` that was moved in is moved back, provided that its move
  /// assignment is noexcept. It takes no lock.
  template <class K = Key, class... Args>
    requires(!std::derived_from<std::remove_cvref_t<K>, const_accessor>) && detail::key_to_insert<K, Key, HashCompare>
  BUBBLE_HOT bool try_emplace(key_arg<K>&& key, Args&&... args) {
    held_lock none;
    return owner_.view().try_emplace(lock_mode::none, none, as_key(std::forward<key_arg<K>>(key)),
                                     std::forward<Args>(args)...);
  }
  /// The same, and it locks the entry for reading.
  template <detail::key_to_insert<Key, HashCompare> K = Key, class... Args>
  bool try_emplace(const_accessor& result, key_arg<K>&& key, Args&&... args) {
    return owner_.view().try_emplace(lock_mode::reader, result.emptied(), as_key(std::forward<key_arg<K>>(key)),
                                     std::forward<Args>(args)...);
  }
  /// The same, and it locks the entry for writing.
  template <detail::key_to_insert<Key, HashCompare> K = Key, class... Args>
  bool try_emplace(accessor& result, key_arg<K>&& key, Args&&... args) {
    return owner_.view().try_emplace(lock_mode::writer, result.emptied(), as_key(std::forward<key_arg<K>>(key)),
                                     std::forward<Args>(args)...);
  }

  /// Inserts the key with this value if it is absent, and otherwise assigns the value under the entry's lock.
  template <detail::key_to_insert<Key, HashCompare> K = Key, class M = T>
    requires std::constructible_from<T, M> && std::is_assignable_v<T&, M>
  BUBBLE_HOT bool insert_or_assign(key_arg<K>&& key, M&& value) {
    return owner_.view().insert_or_assign(as_key(std::forward<key_arg<K>>(key)), std::forward<M>(value));
  }

  /// Inserts the key with the value `make()` if it is absent, and locks its entry for reading. Of the threads that call
  /// this for one key, one calls `make` and the others wait. If that throws, the key stays absent and the next may try.
  /// To all other calls the key is absent until `make` has returned, and if one inserts it the value is dropped. `make`
  /// may use the map, but must not call this for the same key, and must leave the key argument as it found it.
  template <class K = Key, detail::value_maker<T> Make>
    requires detail::key_to_insert<const K&, Key, HashCompare>
  BUBBLE_HOT bool lazy_insert(const_accessor& result, const key_arg<K>& key, Make&& make) {
    return owner_.view().lazy_insert(gates_, lock_mode::reader, result.emptied(), as_key(key), make);
  }
  /// The same, but it locks the entry for writing.
  template <class K = Key, detail::value_maker<T> Make>
    requires detail::key_to_insert<const K&, Key, HashCompare>
  BUBBLE_HOT bool lazy_insert(accessor& result, const key_arg<K>& key, Make&& make) {
    return owner_.view().lazy_insert(gates_, lock_mode::writer, result.emptied(), as_key(key), make);
  }

  // Visits. If the key is present, each calls `f` once under the entry's lock, with either the pair, or the key and the
  // value.

  /// Calls `f` with the entry locked for writing. Returns 1 if the key is present, and otherwise 0.
  template <detail::key_to_seek<Key, HashCompare> K = Key, detail::entry_callback<value_type> F>
  BUBBLE_HOT size_type visit(const key_arg<K>& key, F&& f) {
    return visit_as<value_type>(as_key(key), f);
  }
  /// The same, with the entry locked for reading. As in `for_each`, `f` is checked only once this overload is chosen.
  template <detail::key_to_seek<Key, HashCompare> K = Key, class F>
  BUBBLE_HOT size_type visit(const key_arg<K>& key, F&& f) const {
    return visit_as<const value_type>(as_key(key), f);
  }
  /// The same, of any map.
  template <detail::key_to_seek<Key, HashCompare> K = Key, detail::entry_callback<const value_type> F>
  BUBBLE_HOT size_type cvisit(const key_arg<K>& key, F&& f) const {
    return visit_as<const value_type>(as_key(key), f);
  }

  /// Takes `key, args..., f`. It does `try_emplace(key, args...)`, or if the key is present calls `f` with the entry
  /// locked for writing. Returns whether it inserted.
  template <detail::key_to_insert<Key, HashCompare> K = Key, class... ArgsThenF>
    requires(sizeof...(ArgsThenF) > 0)
  BUBBLE_HOT bool try_emplace_or_visit(key_arg<K>&& key, ArgsThenF&&... args) {
    return emplace_or_visit_as<value_type>(std::forward<key_arg<K>>(key), std::forward<ArgsThenF>(args)...);
  }
  /// The same, with the entry locked for reading.
  template <detail::key_to_insert<Key, HashCompare> K = Key, class... ArgsThenF>
    requires(sizeof...(ArgsThenF) > 0)
  BUBBLE_HOT bool try_emplace_or_cvisit(key_arg<K>&& key, ArgsThenF&&... args) {
    return emplace_or_visit_as<const value_type>(std::forward<key_arg<K>>(key), std::forward<ArgsThenF>(args)...);
  }

  // NOLINTBEGIN(bugprone-use-after-move): each half is forwarded once
  /// Does what `try_emplace_or_visit` does, with the two halves of a pair.
  template <detail::pair_like Pair = std::pair<Key, T>, detail::entry_callback<value_type> F>
  BUBBLE_HOT bool insert_or_visit(Pair&& entry, F&& f) {
    return emplace_or_visit_as<value_type>(std::forward<Pair>(entry).first, std::forward<Pair>(entry).second, f);
  }
  /// The same, with the entry locked for reading.
  template <detail::pair_like Pair = std::pair<Key, T>, detail::entry_callback<const value_type> F>
  BUBBLE_HOT bool insert_or_cvisit(Pair&& entry, F&& f) {
    return emplace_or_visit_as<const value_type>(std::forward<Pair>(entry).first, std::forward<Pair>(entry).second, f);
  }
  // NOLINTEND(bugprone-use-after-move)

  /// Calls `insert_or_visit` for each pair, and returns how many it inserted.
  template <detail::entry_callback<value_type> F>
  size_type insert_or_visit(std::initializer_list<value_type> entries, F&& f) {
    return insert_each_or_visit_as<value_type>(entries, f);
  }
  /// The same, with each entry locked for reading.
  template <detail::entry_callback<const value_type> F>
  size_type insert_or_cvisit(std::initializer_list<value_type> entries, F&& f) {
    return insert_each_or_visit_as<const value_type>(entries, f);
  }

  // Erases. Each takes the key out at once, waits for the entry's other accessors, and destroys the key and the value.

  /// Erases the key, and returns whether it was present.
  BUBBLE_HOT bool erase(const Key& key) { return owner_.view().erase(key); }
  /// The same, for a key of another type.
  template <class K>
    requires(!std::derived_from<K, const_accessor>) && is_transparent<K>
  BUBBLE_HOT bool erase(const K& key) {
    return owner_.view().erase(key);
  }

  /// Erases the entry that the accessor holds, and releases it. Returns false if it was empty, or if another thread has
  /// erased the entry first.
  bool erase(const_accessor& entry) { return !entry.empty() && owner_.view().erase_held(entry.lock_); }
  /// The same, for an entry that is locked for writing.
  bool erase(accessor& entry) { return erase(static_cast<const_accessor&>(entry)); }

  /// If the key is present, calls `pred` with the entry locked for writing, and erases it if that holds. Returns 1 if
  /// this call erased it. So it returns 0 if another thread's erase has taken the key out while `pred` ran.
  template <detail::key_to_seek<Key, HashCompare> K = Key, detail::entry_callback<value_type> Pred>
  size_type erase_if(const key_arg<K>& key, Pred&& pred) {
    held_lock held;
    return owner_.view().find(as_key(key), lock_mode::writer, held) &&
           detail::call_with_entry(pred, held.entry()->pair) && owner_.view().erase_held(held);
  }

  // The whole map. These lock one entry at a time, and meet each key that is present throughout exactly once. A
  // callback takes either the pair, or the key and the value.

  /// Calls `f` for each entry, which is locked for writing meanwhile.
  template <detail::entry_callback<value_type> F>
  void for_each(F&& f) {
    visit_all_as<value_type>(f);
  }
  /// The same, with each entry locked for reading.
  template <class F>
  void for_each(F&& f) const {
    // A constraint on `f` would also be tried on a map that is not const, and break a generic callback that writes.
    visit_all_as<const value_type>(f);
  }

  /// Does what `for_each` does, and returns how many entries it met.
  template <detail::entry_callback<value_type> F>
  size_type visit_all(F&& f) {
    return visit_all_as<value_type>(f);
  }
  /// The same, with each entry locked for reading.
  template <class F>
  size_type visit_all(F&& f) const {
    return visit_all_as<const value_type>(f);
  }
  /// The same, of any map.
  template <detail::entry_callback<const value_type> F>
  size_type cvisit_all(F&& f) const {
    return visit_all_as<const value_type>(f);
  }

  /// Erases each entry for which `pred` holds, and returns how many.
  template <detail::entry_callback<value_type> Pred>
  size_type erase_if(Pred&& pred) {
    return owner_.view().erase_all_if(
        lock_mode::writer, [&](value_type& entry) { return static_cast<bool>(detail::call_with_entry(pred, entry)); });
  }

  /// Erases every entry. It keeps the capacity, unless a large table has been nearly empty at three calls in a row. It
  /// never goes below what was reserved.
  void clear() { owner_.clear(); }

  // Iterators, for a map in which no other thread inserts or erases.

  /// The first entry. The order is arbitrary, but stays the same until the next insert.
  [[nodiscard]] iterator begin() { return range().begin(); }
  /// The same, of a const map.
  [[nodiscard]] const_iterator begin() const { return range().begin(); }
  /// The same, of any map.
  [[nodiscard]] const_iterator cbegin() const { return begin(); }
  /// The iterator past the last entry.
  [[nodiscard]] iterator end() noexcept { return {}; }
  /// The same, of a const map.
  [[nodiscard]] const_iterator end() const noexcept { return {}; }
  /// The same, of any map.
  [[nodiscard]] const_iterator cend() const noexcept { return {}; }

  /// All the entries, as a range that tbb::parallel_for can split into parts of about `grainsize` slots or more.
  [[nodiscard]] range_type range(size_type grainsize = 1) {
    return owner_.view().template range<value_type>(grainsize);
  }
  /// The same, of a const map.
  [[nodiscard]] const_range_type range(size_type grainsize = 1) const {
    return owner_.view().template range<const value_type>(grainsize);
  }

  /// An iterator to the key's entry and one to the next, or twice `end()` if the key is absent.
  [[nodiscard]] std::pair<iterator, iterator> equal_range(const Key& key) { return range_of(key); }
  /// The same, of a const map.
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(const Key& key) const { return range_of(key); }
  /// The same, for a key of another type.
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] std::pair<iterator, iterator> equal_range(const K& key) {
    return range_of(key);
  }
  /// The same, for a key of another type and a const map.
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(const K& key) const {
    return range_of(key);
  }

  // Size and memory.

  /// The number of entries. While other threads write it is an estimate, but not 0 if any key is present throughout.
  [[nodiscard]] size_type size() const noexcept { return owner_.chain().size(); }
  /// Whether `size()` is 0.
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  /// The most entries that `rehash` accepts.
  [[nodiscard]] size_type max_size() const noexcept { return owner_.chain().rules.max_entries(); }
  /// How many entries fit without growth, but at least 1.
  [[nodiscard]] size_type bucket_count() const { return std::max<size_type>(owner_.header_stats().capacity, 1); }
  /// Describes the table. It reads every slot, so it takes as long as an iteration.
  [[nodiscard]] table_stats stats() const { return owner_.stats(); }

  /// Makes room for so many entries.
  void rehash(size_type entries = 0) { owner_.reserve(entries); }
  /// The same, under the name that other maps give it.
  void reserve(size_type entries) { owner_.reserve(entries); }
  /// Gives idle memory back to the system. A map that may grow also moves to a smaller table, if that saves an eighth.
  void shrink_to_fit() { owner_.shrink_to_fit(); }

  /// A copy of the allocator.
  [[nodiscard]] allocator_type get_allocator() const noexcept { return owner_.allocator(); }

 private:
  BUBBLE_HOT size_type count_of(const auto& key) const {
    held_lock none;
    return owner_.view().find(key, lock_mode::none, none) ? 1 : 0;
  }

  /// The argument itself if it can be hashed and compared as it is, and otherwise a `Key` made from it.
  template <class K>
  BUBBLE_HOT static decltype(auto) as_key(K&& key) {
    if constexpr (detail::needs_no_conversion<K, Key, HashCompare>) {
      return std::forward<K>(key);
    } else {
      return static_cast<Key>(std::forward<K>(key));
    }
  }

  template <class Pair>
  BUBBLE_HOT bool insert_pair(Pair&& entry, lock_mode mode, held_lock& result) {
    // NOLINTNEXTLINE(bugprone-use-after-move): only the value moves
    return owner_.view().try_emplace(mode, result, entry.first, std::forward<Pair>(entry).second);
  }

  // In the calls below, `Entry` is the pair as the callback sees it. If that is const, the lock is shared.

  template <class Entry>
  static constexpr lock_mode mode_for = std::is_const_v<Entry> ? lock_mode::reader : lock_mode::writer;

  template <class Entry, class F>
  BUBBLE_HOT static void show(F& f, Entry& entry) {
    static_assert(detail::entry_callback<F, Entry>, "bubble: f must take an entry, which is const under a shared lock");
    static_cast<void>(detail::call_with_entry(f, entry));
  }

  template <class Entry>
  BUBBLE_HOT size_type visit_as(const auto& key, auto& f) const {
    held_lock held;
    if (!owner_.view().find(key, mode_for<Entry>, held)) {
      return 0;
    }
    show<Entry>(f, held.entry()->pair);
    return 1;
  }

  template <class Entry, class K, class... ArgsThenF>
  BUBBLE_HOT bool emplace_or_visit_as(K&& key, ArgsThenF&&... args_then_f) {
    const auto call = [&]<class... Args>(auto& f, Args&&... args) BUBBLE_INLINE_LAMBDA {
      held_lock held;
      if (owner_.view().try_emplace(mode_for<Entry>, held, as_key(std::forward<K>(key)), std::forward<Args>(args)...)) {
        return true;
      }
      show<Entry>(f, held.entry()->pair);
      return false;
    };
    return detail::call_with_last_first(call, std::forward<ArgsThenF>(args_then_f)...);
  }

  template <class Entry>
  size_type insert_each_or_visit_as(std::initializer_list<value_type> entries, auto& f) {
    size_type inserted = 0;
    for (const auto& [key, value] : entries) {
      inserted += emplace_or_visit_as<Entry>(key, value, f) ? 1U : 0U;
    }
    return inserted;
  }

  template <class Entry>
  size_type visit_all_as(auto& f) const {
    size_type visited = 0;
    owner_.view().erase_all_if(mode_for<Entry>, [&](Entry& entry) {
      show<Entry>(f, entry);
      ++visited;
      return false;
    });
    return visited;
  }

  /// Calls `f` with each element, and fetches ahead if the elements are pairs that hold a `Key`.
  template <class I, class F>
  void for_each_pair(I& first, I& last, F f) {
    constexpr bool shows_key = requires { requires std::same_as<std::remove_cvref_t<decltype((*first).first)>, Key>; };
    owner_.template for_each_element<shows_key>(
        std::move(first), last, [&](const auto& entry) { return owner_.view().word_of(entry.first); }, f);
  }

  std::pair<iterator, iterator> range_of(const auto& key) const {
    const iterator found = owner_.view().iterator_to(key);
    return {found, found == iterator() ? found : std::next(found)};
  }

  owner owner_;
  detail::key_gates<Key> gates_;
};

/// Whether the maps have the same keys, with equal values. No other thread may change either meanwhile.
template <class Key, class T, class HashCompare, class LeftAllocator, class RightAllocator>
bool operator==(const concurrent_hash_map<Key, T, HashCompare, LeftAllocator>& left,
                const concurrent_hash_map<Key, T, HashCompare, RightAllocator>& right) {
  return left.size() == right.size() && std::all_of(left.begin(), left.end(), [&](const auto& entry) {
           const auto other = right.equal_range(entry.first).first;
           return other != right.end() && entry.second == other->second;
         });
}

// These deduce a map's types from a pair of iterators or from a list, as TBB's guides do.

template <detail::legacy_iterator I, class HashCompare = hash_compare<detail::iterator_key<I>>,
          detail::allocator_like Allocator =
              std::allocator<std::pair<const detail::iterator_key<I>, detail::iterator_mapped<I>>>>
  requires(!detail::allocator_like<HashCompare>)
concurrent_hash_map(I, I, HashCompare = HashCompare(), Allocator = Allocator())
    -> concurrent_hash_map<detail::iterator_key<I>, detail::iterator_mapped<I>, HashCompare, Allocator>;

template <detail::legacy_iterator I, detail::allocator_like Allocator>
concurrent_hash_map(I, I, Allocator) -> concurrent_hash_map<detail::iterator_key<I>, detail::iterator_mapped<I>,
                                                            hash_compare<detail::iterator_key<I>>, Allocator>;

template <class Key, class T, class HashCompare = hash_compare<std::remove_const_t<Key>>,
          detail::allocator_like Allocator = std::allocator<std::pair<const Key, T>>>
  requires(!detail::allocator_like<HashCompare>)
concurrent_hash_map(std::initializer_list<std::pair<Key, T>>, HashCompare = HashCompare(), Allocator = Allocator())
    -> concurrent_hash_map<std::remove_const_t<Key>, T, HashCompare, Allocator>;

template <class Key, class T, detail::allocator_like Allocator>
concurrent_hash_map(std::initializer_list<std::pair<Key, T>>, Allocator)
    -> concurrent_hash_map<std::remove_const_t<Key>, T, hash_compare<std::remove_const_t<Key>>, Allocator>;

}  // namespace bubble
