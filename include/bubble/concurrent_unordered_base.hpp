#pragma once

#include <bubble/detail/storage/shared/map_owner.hpp>
#include <bubble/detail/storage/shared/moved_arguments.hpp>
#include <bubble/detail/storage/unordered/node_handle.hpp>
#include <bubble/detail/storage/unordered/unordered_concepts.hpp>
#include <bubble/detail/storage/unordered/unordered_iterator.hpp>
#include <bubble/detail/storage/unordered/unordered_storage.hpp>
#include <bubble/hash.hpp>
#include <bubble/layout.hpp>
#include <bubble/version.hpp>
#include <initializer_list>

namespace bubble {

/// The members that concurrent_unordered_map and concurrent_unordered_set have in common. Their headers give the rules
/// for threads and lifetimes. `Entry` is the map's pair or the set's key. Programs name those two, and not this class.
template <class Key, class Entry, class Hash, class KeyEqual, class Allocator>
class concurrent_unordered_base {
  template <class, class, class, class, class>
  friend class concurrent_unordered_base;

  using allocator_traits_type = std::allocator_traits<Allocator>;
  using equality_type = typename detail::equality_for<Hash, KeyEqual>::type;
  using owner_type =
      detail::map_owner<detail::unordered_storage_for<Key, Entry, Hash, equality_type, Allocator, cache_line_buckets>>;

  static_assert(!std::same_as<std::remove_cv_t<Key>, string_key>,
                "bubble: this container would keep only a view of a string_key's characters; use std::string");
  static_assert(std::is_pointer_v<typename allocator_traits_type::pointer>,
                "bubble: the allocator must use plain pointers");

  template <class K>
  static constexpr bool is_transparent = detail::transparent_key<K, Key, Hash, equality_type>;
  template <class K>
  static constexpr bool names_key =
      is_transparent<K> && !std::convertible_to<K, detail::unordered_iterator<const Entry>>;

  static constexpr std::size_t default_buckets = detail::nominal_buckets::default_count;

 public:
  /// These types mean what they do in the standard's unordered containers.
  using key_type = Key;
  using value_type = Entry;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;
  using hasher = Hash;
  using allocator_type = Allocator;
  using reference = value_type&;
  using const_reference = const value_type&;
  using pointer = typename allocator_traits_type::pointer;
  using const_pointer = typename allocator_traits_type::const_pointer;

  /// `Hash::transparent_key_equal` if there is one, and otherwise `KeyEqual`. With the first, or if both the hash and
  /// the equality have `is_transparent`, lookups take any key that they accept.
  using key_equal = equality_type;

  /// A forward iterator. It stays valid until its own entry is erased.
  using iterator = detail::unordered_iterator<Entry>;
  /// The same, to const entries.
  using const_iterator = detail::unordered_iterator<const Entry>;
  /// The iterators of a bucket are ordinary ones.
  using local_iterator = iterator;
  using const_local_iterator = const_iterator;

  /// What `range()` returns. It has `begin()` and `end()`, and oneTBB's algorithms can split it.
  using range_type = detail::unordered_range<Entry>;
  /// The same, of const entries.
  using const_range_type = detail::const_unordered_range<Entry>;

  /// Owns an entry that has been extracted. It has `empty()`, `swap` and `get_allocator()`; a map's has `key()` and
  /// `mapped()`, and a set's `value()`.
  using node_type = detail::extracted_node<Key, Entry, Allocator>;

  // Construction.

  /// Makes an empty container, which allocates nothing until its first insert.
  concurrent_unordered_base() : concurrent_unordered_base(default_buckets) {}
  /// The same, with an allocator.
  explicit concurrent_unordered_base(const allocator_type& allocator)
      : concurrent_unordered_base(default_buckets, allocator) {}

  /// Makes an empty container, and calls `rehash(buckets)`.
  explicit concurrent_unordered_base(size_type buckets, const hasher& hash = hasher(),
                                     const key_equal& equal = key_equal(),
                                     const allocator_type& allocator = allocator_type())
      : owner_(options{}, hash, equal, allocator) {
    rehash(buckets);
  }
  /// The same, with only an allocator.
  concurrent_unordered_base(size_type buckets, const allocator_type& allocator)
      : concurrent_unordered_base(buckets, hasher(), allocator) {}
  /// The same, with a hash and an allocator.
  concurrent_unordered_base(size_type buckets, const hasher& hash, const allocator_type& allocator)
      : concurrent_unordered_base(buckets, hash, key_equal(), allocator) {}

  /// Makes a container of these entries. Of two with equal keys, the first stays.
  template <detail::legacy_iterator I>
  concurrent_unordered_base(I first, I last, size_type buckets = default_buckets, const hasher& hash = hasher(),
                            const key_equal& equal = key_equal(), const allocator_type& allocator = allocator_type())
      : concurrent_unordered_base(buckets, hash, equal, allocator) {
    insert(first, last);
  }
  /// The same, with only an allocator.
  template <detail::legacy_iterator I>
  concurrent_unordered_base(I first, I last, size_type buckets, const allocator_type& allocator)
      : concurrent_unordered_base(first, last, buckets, hasher(), allocator) {}
  /// The same, with a hash and an allocator.
  template <detail::legacy_iterator I>
  concurrent_unordered_base(I first, I last, size_type buckets, const hasher& hash, const allocator_type& allocator)
      : concurrent_unordered_base(first, last, buckets, hash, key_equal(), allocator) {}

  /// The same, from a list.
  concurrent_unordered_base(std::initializer_list<value_type> entries, size_type buckets = default_buckets,
                            const hasher& hash = hasher(), const key_equal& equal = key_equal(),
                            const allocator_type& allocator = allocator_type())
      : concurrent_unordered_base(entries.begin(), entries.end(), buckets, hash, equal, allocator) {}
  /// The same, from a list and with only an allocator.
  concurrent_unordered_base(std::initializer_list<value_type> entries, size_type buckets,
                            const allocator_type& allocator)
      : concurrent_unordered_base(entries, buckets, hasher(), allocator) {}
  /// The same, from a list and with a hash and an allocator.
  concurrent_unordered_base(std::initializer_list<value_type> entries, size_type buckets, const hasher& hash,
                            const allocator_type& allocator)
      : concurrent_unordered_base(entries, buckets, hash, key_equal(), allocator) {}

  /// Copies the entries, in their order. Other threads may insert into `other` meanwhile.
  concurrent_unordered_base(const concurrent_unordered_base& other) = default;
  /// The same, with another allocator.
  concurrent_unordered_base(const concurrent_unordered_base& other, const allocator_type& allocator)
      : owner_(other.owner_, allocator) {}

  // NOLINTBEGIN(performance-noexcept-move-constructor): it is deduced
  /// Takes the entries, and leaves `other` empty but usable. Iterators stay valid.
  concurrent_unordered_base(concurrent_unordered_base&& other) = default;
  /// The same, with another allocator. If that is not equal to the one of `other`, the entries move one by one.
  concurrent_unordered_base(concurrent_unordered_base&& other, const allocator_type& allocator)
      : owner_(std::move(other.owner_), allocator) {}

  /// Becomes a copy of `other`. If that throws, nothing has changed.
  concurrent_unordered_base& operator=(const concurrent_unordered_base& other) = default;
  /// Takes the entries of `other`. Between unequal allocators that do not propagate, they move one by one, and a set
  /// that is left with moved-from keys may only be cleared, assigned to or destroyed.
  concurrent_unordered_base& operator=(concurrent_unordered_base&& other) = default;
  // NOLINTEND(performance-noexcept-move-constructor)

  /// Swaps the entries, hashes and equalities. Iterators stay valid. Throws std::invalid_argument if the allocators
  /// differ and do not propagate.
  // NOLINTNEXTLINE(performance-noexcept-swap): it refuses unequal allocators
  void swap(concurrent_unordered_base& other) noexcept(
      noexcept(std::declval<owner_type&>().swap(std::declval<owner_type&>()))) {
    owner_.swap(other.owner_);
  }

  // Lookups.

  /// The key's entry, or `end()`.
  [[nodiscard]] BUBBLE_HOT iterator find(const Key& key) { return iterator(storage_view().find(key)); }
  /// The same, of a const container.
  [[nodiscard]] BUBBLE_HOT const_iterator find(const Key& key) const {
    return const_iterator(storage_view().find(key));
  }
  /// The same, for a key of another type.
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] BUBBLE_HOT iterator find(const K& key) {
    return iterator(storage_view().find(key));
  }
  /// The same, for a key of another type and a const container.
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] BUBBLE_HOT const_iterator find(const K& key) const {
    return const_iterator(storage_view().find(key));
  }

  /// Whether the key is present.
  [[nodiscard]] BUBBLE_HOT bool contains(const Key& key) const { return find(key) != end(); }
  /// The same, for a key of another type.
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] BUBBLE_HOT bool contains(const K& key) const {
    return find(key) != end();
  }

  /// Returns 1 if the key is present, and otherwise 0.
  [[nodiscard]] BUBBLE_HOT size_type count(const Key& key) const { return contains(key) ? 1 : 0; }
  /// The same, for a key of another type.
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] BUBBLE_HOT size_type count(const K& key) const {
    return contains(key) ? 1 : 0;
  }

  /// An iterator to the key's entry and one to the next, or twice `end()` if the key is absent. As in TBB, an entry
  /// that is inserted later may come between the two.
  [[nodiscard]] std::pair<iterator, iterator> equal_range(const Key& key) { return range_at(find(key)); }
  /// The same, of a const container.
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(const Key& key) const {
    return range_at(find(key));
  }
  /// The same, for a key of another type.
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] std::pair<iterator, iterator> equal_range(const K& key) {
    return range_at(find(key));
  }
  /// The same, for a key of another type and a const container.
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(const K& key) const {
    return range_at(find(key));
  }

  /// Calls `f(index)` for each key of a forward range in order, having begun to fetch what a call on that key will
  /// touch. `f` may make any call. This only saves time, and only in a container that is too large for the cache.
  template <detail::forward_range Keys = std::initializer_list<Key>, std::invocable<size_type> F>
    requires is_transparent<detail::element_of<Keys>> || std::convertible_to<const detail::element_of<Keys>&, Key>
  void batch(Keys&& keys, F&& f) const {
    using sought = std::conditional_t<is_transparent<detail::element_of<Keys>>, detail::element_of<Keys>, Key>;
    const auto word_at = [&](const auto& at) { return storage_view().template word_of<sought>(*at); };
    owner_.batch(std::ranges::begin(keys), std::ranges::end(keys), word_at,
                 [&](size_type index, const auto& /*at*/) BUBBLE_INLINE_LAMBDA { detail::call(f, index); });
  }

  // Inserts. Each returns the key's entry, and whether this call inserted it. A hint is ignored.

  /// Inserts a copy of the entry if its key is absent.
  BUBBLE_HOT std::pair<iterator, bool> insert(const value_type& entry) { return insert_entry(entry); }
  /// Moves the entry in if its key is absent. If another thread inserts the key during the call, what was moved is
  /// moved back, provided that its move assignment is noexcept.
  BUBBLE_HOT std::pair<iterator, bool> insert(value_type&& entry) { return insert_entry(std::move(entry)); }
  /// The same with a hint, for a copy.
  iterator insert(const_iterator /*hint*/, const value_type& entry) { return insert(entry).first; }
  /// The same with a hint, for a move.
  iterator insert(const_iterator /*hint*/, value_type&& entry) { return insert(std::move(entry)).first; }

  /// Inserts the entries one by one, fetching ahead as `batch` does.
  template <detail::legacy_iterator I>
  void insert(I first, I last) {
    using element = std::remove_cvref_t<decltype(*first)>;
    owner_.template for_each_element<detail::shows_key<element, Key, Entry>>(
        std::move(first), last, [&](const auto& entry) { return storage_view().word_of(detail::key_of<Key>(entry)); },
        [&]<class Element>(Element&& entry) { insert_any(std::forward<Element>(entry)); });
  }
  /// The same, from a list.
  void insert(std::initializer_list<value_type> entries) { insert(entries.begin(), entries.end()); }

  /// Inserts the handle's entry, which keeps its address. If the key is present, the handle keeps the entry. An empty
  /// handle gives `end()`. Throws std::invalid_argument if the handle's allocator is not equal to this container's.
  std::pair<iterator, bool> insert(node_type&& handle) {
    if (handle.empty()) {
      return {end(), false};
    }
    const detail::insert_outcome outcome = storage_view().adopt(handle.node(), handle.memory());
    if (outcome.inserted) {
      handle.disown();
    }
    return result_of(outcome);
  }
  /// The same, with a hint.
  iterator insert(const_iterator /*hint*/, node_type&& handle) { return insert(std::move(handle)).first; }

  /// Builds an entry from the arguments, even if its key turns out to be present, and inserts it if that is absent.
  template <class... Args>
  BUBBLE_HOT std::pair<iterator, bool> emplace(Args&&... args) {
    return result_of(storage_view().emplace(std::forward<Args>(args)...));
  }
  /// The same, with a hint.
  template <class... Args>
  iterator emplace_hint(const_iterator /*hint*/, Args&&... args) {
    return emplace(std::forward<Args>(args)...).first;
  }

  /// Moves here each entry of `source` whose key is absent. The entries keep their addresses. Other threads may use
  /// this container meanwhile, but not `source`. Throws std::invalid_argument if the allocators are not equal.
  template <class OtherHash, class OtherEqual>
  void merge(concurrent_unordered_base<Key, Entry, OtherHash, OtherEqual, Allocator>& source) {
    if (static_cast<const void*>(&source) != this) {
      source.storage_view().merge_into(storage_view());
    }
  }
  /// The same, from a temporary.
  template <class OtherHash, class OtherEqual>
  void merge(concurrent_unordered_base<Key, Entry, OtherHash, OtherEqual, Allocator>&& source) {
    merge(source);
  }

  // Erases. No other thread may use the container meanwhile.

  /// Destroys the entry, and returns an iterator to the next.
  iterator unsafe_erase(const_iterator position) {
    const iterator next(std::next(position).node());
    storage_view().extract(position.node());
    storage_view().destroy(position.node());
    return next;
  }
  /// The same, for an iterator that is not const.
  iterator unsafe_erase(iterator position) { return unsafe_erase(const_iterator(position)); }
  /// Destroys the entries from `first` up to `last`, and returns `last`.
  iterator unsafe_erase(const_iterator first, const_iterator last) {
    while (first != last) {
      first = unsafe_erase(first);
    }
    return iterator(last.node());
  }
  /// Destroys the key's entry. Returns 1 if there was one, and otherwise 0.
  size_type unsafe_erase(const Key& key) { return unsafe_extract(key) ? 1 : 0; }
  /// The same, for a key of another type.
  template <class K>
    requires names_key<K>
  size_type unsafe_erase(const K& key) {
    return unsafe_extract(key) ? 1 : 0;
  }

  /// Takes the entry out, and returns a handle that owns it. The handle is empty if `position` is `end()`.
  node_type unsafe_extract(const_iterator position) {
    if (position == cend()) {
      return {};
    }
    storage_view().extract(position.node());
    return {std::in_place, owner_.fields().memory(), position.node()};
  }
  /// The same, for an iterator that is not const.
  node_type unsafe_extract(iterator position) { return unsafe_extract(const_iterator(position)); }
  /// The same, for the key's entry. The handle is empty if there is none.
  node_type unsafe_extract(const Key& key) { return unsafe_extract(find(key)); }
  /// The same, for a key of another type.
  template <class K>
    requires names_key<K>
  node_type unsafe_extract(const K& key) {
    return unsafe_extract(find(key));
  }

  /// Destroys every entry, and gives back all memory but the room that was reserved.
  void clear() noexcept { storage_view().clear(); }

  // Iteration, which is safe beside inserts. A second pass may then meet more entries than the first, so do not give
  // the iterators to code that counts them before it copies, as the constructor of a std::vector does.

  /// The first entry, in constant time. The entries that one thread inserted come newest first.
  [[nodiscard]] BUBBLE_HOT iterator begin() noexcept { return iterator(owner_.fields().order.first_node()); }
  /// The same, of a const container.
  [[nodiscard]] BUBBLE_HOT const_iterator begin() const noexcept { return cbegin(); }
  /// The same, of any container.
  [[nodiscard]] BUBBLE_HOT const_iterator cbegin() const noexcept {
    return const_iterator(owner_.fields().order.first_node());
  }
  /// The iterator past the last entry.
  [[nodiscard]] iterator end() noexcept { return {}; }
  /// The same, of a const container.
  [[nodiscard]] const_iterator end() const noexcept { return {}; }
  /// The same, of any container.
  [[nodiscard]] const_iterator cend() const noexcept { return {}; }

  /// All the entries, as a range that tbb::parallel_for can split down to single ones.
  [[nodiscard]] range_type range() { return *this; }
  /// The same, of a const container.
  [[nodiscard]] const_range_type range() const { return *this; }

  // Size and room.

  /// The number of entries. It may leave out inserts that are under way, but an iteration that follows meets all that
  /// it has counted.
  [[nodiscard]] size_type size() const noexcept { return owner_.fields().order.size(); }
  /// Whether `begin()` is `end()`.
  [[nodiscard]] bool empty() const noexcept { return begin() == end(); }
  /// The most entries that `reserve` accepts.
  [[nodiscard]] size_type max_size() const noexcept { return owner_.chain().rules.max_entries(); }

  /// Makes room for so many entries. Throws std::length_error beyond `max_size()`.
  void reserve(size_type entries) {
    make_room(entries);
    bucket_rules().raise_count_to(bucket_rules().count_for(entries));
  }
  /// Makes room for so many entries, and raises `unsafe_bucket_count()` to at least that number.
  void rehash(size_type count) {
    make_room(count);
    bucket_rules().raise_count_to(count);
  }

  /// A copy of the hash.
  [[nodiscard]] hasher hash_function() const { return owner_.fields().hasher; }
  /// A copy of the equality.
  [[nodiscard]] key_equal key_eq() const { return owner_.fields().equality; }
  /// A copy of the allocator.
  [[nodiscard]] allocator_type get_allocator() const noexcept { return owner_.allocator(); }

  // Buckets, for code that was written for TBB. They are equal parts of the iteration order, and have no effect on
  // speed or memory. An insert or an erase moves entries between them. No other thread may insert during the `unsafe_`
  // calls, and those that take a bucket or a key take time in proportion to the size.

  /// Entries to a bucket.
  [[nodiscard]] float load_factor() const {
    const size_type entries = size();
    return static_cast<float>(entries) / static_cast<float>(bucket_rules().count_for(entries));
  }
  /// The `load_factor()` beyond which the buckets double. It starts at 4.
  [[nodiscard]] float max_load_factor() const { return bucket_rules().max_load(); }
  /// Sets that. Throws std::out_of_range if it is negative or NaN. No other thread may use the container meanwhile.
  void max_load_factor(float load) { bucket_rules().set_max_load(load); }

  /// The number of buckets, which is a power of two.
  [[nodiscard]] size_type unsafe_bucket_count() const { return bucket_rules().count_for(size()); }
  /// The most that there can be.
  [[nodiscard]] size_type unsafe_max_bucket_count() const { return detail::nominal_buckets::max_count; }
  /// The number of entries in a bucket.
  [[nodiscard]] size_type unsafe_bucket_size(size_type bucket) const { return start_of(bucket + 1) - start_of(bucket); }
  /// The bucket that has the key. For a key that is absent it is bucket 0.
  [[nodiscard]] size_type unsafe_bucket(const Key& key) const {
    const const_iterator found = find(key);
    return found == end() ? 0
                          : static_cast<size_type>(std::distance(begin(), found)) / bucket_rules().length_for(size());
  }

  /// The first entry of a bucket.
  [[nodiscard]] local_iterator unsafe_begin(size_type bucket) { return iterator(unsafe_cbegin(bucket).node()); }
  /// The same, of a const container.
  [[nodiscard]] const_local_iterator unsafe_begin(size_type bucket) const { return unsafe_cbegin(bucket); }
  /// The same, of any container.
  [[nodiscard]] const_local_iterator unsafe_cbegin(size_type bucket) const {
    return std::next(begin(), static_cast<difference_type>(start_of(bucket)));
  }
  /// The iterator past the last entry of a bucket.
  [[nodiscard]] local_iterator unsafe_end(size_type bucket) { return unsafe_begin(bucket + 1); }
  /// The same, of a const container.
  [[nodiscard]] const_local_iterator unsafe_end(size_type bucket) const { return unsafe_cbegin(bucket + 1); }
  /// The same, of any container.
  [[nodiscard]] const_local_iterator unsafe_cend(size_type bucket) const { return unsafe_cbegin(bucket + 1); }

  /// Whether the containers have equal entries, in any order. No other thread may change either meanwhile.
  friend bool operator==(const concurrent_unordered_base& left, const concurrent_unordered_base& right) {
    return left.size() == right.size() && std::all_of(left.begin(), left.end(), [&](const Entry& entry) {
             const const_iterator other = right.find(detail::key_of<Key>(entry));
             return other != right.end() && entry == *other;
           });
  }

 protected:
  ~concurrent_unordered_base() = default;

  [[nodiscard]] BUBBLE_HOT auto storage_view() const { return owner_.view(); }

  BUBBLE_HOT static std::pair<iterator, bool> result_of(detail::insert_outcome outcome) {
    return {iterator(outcome.node), outcome.inserted};
  }

  /// Looks the key up first if the argument shows one, and otherwise has to build the entry first.
  template <class Argument>
  BUBBLE_HOT std::pair<iterator, bool> insert_any(Argument&& entry) {
    if constexpr (detail::shows_key<std::remove_cvref_t<Argument>, Key, Entry>) {
      return insert_entry(std::forward<Argument>(entry));
    } else {
      return emplace(std::forward<Argument>(entry));
    }
  }

 private:
  template <class Argument>
  BUBBLE_HOT std::pair<iterator, bool> insert_entry(Argument&& entry) {
    const auto give_back = [&](Entry& lost) {
      if constexpr (!std::is_reference_v<Argument> && !std::is_const_v<Argument>) {
        detail::move_back<Key>(lost, entry);
      }
    };
    return result_of(storage_view().insert(detail::key_of<Key>(entry), give_back, std::forward<Argument>(entry)));
  }

  template <class Iterator>
  static std::pair<Iterator, Iterator> range_at(Iterator found) {
    return {found, found == Iterator() ? found : std::next(found)};
  }

  /// The least table has room for more than this, so until the first insert there is no need to allocate it.
  void make_room(size_type entries) {
    if (constexpr size_type few = 64; entries > few) {
      owner_.reserve(entries);
    }
  }

  [[nodiscard]] detail::nominal_buckets& bucket_rules() const { return owner_.fields().buckets; }

  /// How many entries come before a bucket.
  [[nodiscard]] size_type start_of(size_type bucket) const {
    const size_type entries = size();
    return std::min(bucket * bucket_rules().length_for(entries), entries);
  }

  owner_type owner_;
};

}  // namespace bubble
