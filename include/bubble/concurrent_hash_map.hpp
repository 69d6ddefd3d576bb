#pragma once

#include <bubble/detail/storage/locked/locked_iterator.hpp>
#include <bubble/detail/storage/locked/locked_storage.hpp>
#include <bubble/hash_compare.hpp>
#include <bubble/layout.hpp>
#include <bubble/options.hpp>
#include <bubble/string_key.hpp>
#include <bubble/version.hpp>
#include <initializer_list>

namespace bubble {
namespace detail {

template <class Compare, class K, class Key>
concept compares = requires(const Compare& compare, const K& sought, const Key& stored) {
  { compare.hash(sought) } -> std::convertible_to<std::size_t>;
  static_cast<bool>(compare.equal(sought, stored));
};

template <class Compare, class K, class Key>
concept compares_as_it_is = requires { typename Compare::is_transparent; } && compares<Compare, K, Key>;

/// `f` takes a pair, or a key and a value.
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

template <class A>
concept allocator_like = requires(A allocator) { allocator.allocate(std::size_t{}); };

template <class I>
concept legacy_iterator = requires { typename std::iterator_traits<I>::iterator_category; };

template <class I>
using iterator_key = std::remove_const_t<typename std::iterator_traits<I>::value_type::first_type>;
template <class I>
using iterator_mapped = typename std::iterator_traits<I>::value_type::second_type;

struct no_equality {};

}  // namespace detail

/// tbb::concurrent_hash_map's interface on bubble's table. **It is not lock-free**: an accessor locks its entry, and
/// calls on that key wait. Lookups, inserts, erases, `for_each`, `erase_if` and `clear` are safe beside each other.
/// docs/hash-map.md gives each call's guarantee.
template <class Key, class T, class HashCompare = hash_compare<Key>,
          class Allocator = std::allocator<std::pair<const Key, T>>>
class concurrent_hash_map {
  using traits = std::allocator_traits<Allocator>;
  using core = detail::map_members<HashCompare, detail::no_equality, Allocator, cache_line_buckets>;
  using lock_mode = detail::lock_mode;
  using hold = detail::held_lock<std::pair<const Key, T>>;

  static_assert(detail::compares<HashCompare, Key, Key>,
                "bubble: HashCompare needs hash(key) and equal(key, key), both const or static");
  static_assert(!std::same_as<std::remove_cv_t<Key>, string_key>,
                "bubble: this map would keep only a view of a string_key's characters; use std::string");
  static_assert(std::is_pointer_v<typename traits::pointer>, "bubble: the allocator must use plain pointers");

  template <class K>
  static constexpr bool is_transparent = detail::compares_as_it_is<HashCompare, K, Key>;

 public:
  using key_type = Key;
  using mapped_type = T;
  using value_type = std::pair<const Key, T>;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;
  // Hidden from deduction, so that the guides alone decide.
  using allocator_type = std::type_identity_t<Allocator>;
  using hash_compare_type = std::type_identity_t<HashCompare>;
  using reference = value_type&;
  using const_reference = const value_type&;
  using pointer = typename traits::pointer;
  using const_pointer = typename traits::const_pointer;
  using iterator = detail::locked_iterator<value_type>;
  using const_iterator = detail::locked_iterator<const value_type>;
  using range_type = detail::locked_range<value_type>;
  using const_range_type = detail::locked_range<const value_type>;

  /// Shares an entry's lock with other const_accessors, until it is released, used again or destroyed.
  class const_accessor {
   public:
    using value_type = const std::pair<const Key, T>;

    // Spelt out so that they are always inlined, which keeps the members in registers.
    BUBBLE_HOT const_accessor() = default;
    BUBBLE_HOT ~const_accessor() = default;

    [[nodiscard]] BUBBLE_HOT bool empty() const noexcept { return hold_.entry() == nullptr; }
    BUBBLE_HOT void release() noexcept { hold_.release(); }
    BUBBLE_HOT value_type& operator*() const noexcept { return hold_.entry()->pair; }
    BUBBLE_HOT value_type* operator->() const noexcept { return std::addressof(**this); }

   protected:
    friend class concurrent_hash_map;

    BUBBLE_HOT hold& emptied() noexcept {
      release();
      return hold_;
    }

    hold hold_;
  };

  /// Has an entry's lock to itself.
  class accessor : public const_accessor {
   public:
    using value_type = std::pair<const Key, T>;

    BUBBLE_HOT accessor() = default;
    BUBBLE_HOT ~accessor() = default;

    BUBBLE_HOT value_type& operator*() const noexcept { return this->hold_.entry()->pair; }
    BUBBLE_HOT value_type* operator->() const noexcept { return std::addressof(**this); }
  };

  /// Allocates nothing.
  concurrent_hash_map() : concurrent_hash_map(hash_compare_type()) {}
  explicit concurrent_hash_map(const allocator_type& allocator) : concurrent_hash_map(hash_compare_type(), allocator) {}
  explicit concurrent_hash_map(const hash_compare_type& compare, const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(unreserved{}, options{}, compare, allocator) {}
  concurrent_hash_map(size_type capacity, const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(capacity, hash_compare_type(), allocator) {}
  concurrent_hash_map(size_type capacity, const hash_compare_type& compare,
                      const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(options{.capacity = capacity}, compare, allocator) {}
  /// A template, so that braces mean what they do to TBB.
  template <std::same_as<options> Options>
  explicit concurrent_hash_map(const Options& given, const hash_compare_type& compare = hash_compare_type(),
                               const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(unreserved{}, given, compare, allocator) {
    rehash(given.capacity);
  }

  template <detail::legacy_iterator I>
  concurrent_hash_map(I first, I last, const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(first, last, hash_compare_type(), allocator) {}
  template <detail::legacy_iterator I>
  concurrent_hash_map(I first, I last, const hash_compare_type& compare,
                      const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(compare, allocator) {
    if constexpr (std::derived_from<typename std::iterator_traits<I>::iterator_category, std::forward_iterator_tag>) {
      rehash(static_cast<size_type>(std::distance(first, last)));
    }
    for (; first != last; ++first) {
      auto&& entry = *first;
      // NOLINTNEXTLINE(bugprone-use-after-move): each half is forwarded once
      emplace(std::forward<decltype(entry)>(entry).first, std::forward<decltype(entry)>(entry).second);
    }
  }
  concurrent_hash_map(std::initializer_list<value_type> entries, const hash_compare_type& compare = hash_compare_type(),
                      const allocator_type& allocator = allocator_type())
      : concurrent_hash_map(entries.begin(), entries.end(), compare, allocator) {}
  concurrent_hash_map(std::initializer_list<value_type> entries, const allocator_type& allocator)
      : concurrent_hash_map(entries, hash_compare_type(), allocator) {}

  /// No other thread may change `other`.
  concurrent_hash_map(const concurrent_hash_map& other)
      : concurrent_hash_map(other, traits::select_on_container_copy_construction(other.core_.allocator)) {}
  concurrent_hash_map(const concurrent_hash_map& other, const allocator_type& allocator)
      : concurrent_hash_map(detail::empty_like{}, other, allocator) {
    insert_entries_of(other);
  }

  concurrent_hash_map(concurrent_hash_map&& other) noexcept(std::is_nothrow_copy_constructible_v<HashCompare>)
      : concurrent_hash_map(detail::empty_like{}, other, other.core_.allocator) {
    chain().swap(other.chain());
  }
  concurrent_hash_map(concurrent_hash_map&& other, const allocator_type& allocator)
      : concurrent_hash_map(detail::empty_like{}, other, allocator) {
    if constexpr (!traits::is_always_equal::value) {
      if (core_.allocator != other.core_.allocator) {
        insert_entries_of(other);
        return;
      }
    }
    chain().swap(other.chain());
  }

  /// If it throws, the map holds some of the entries.
  concurrent_hash_map& operator=(const concurrent_hash_map& other) {
    if (this != &other) {
      become_empty_like(other);
      if constexpr (traits::propagate_on_container_copy_assignment::value) {
        core_.allocator = other.core_.allocator;
      }
      insert_entries_of(other);
    }
    return *this;
  }

  // NOLINTNEXTLINE(performance-noexcept-move-constructor): unequal allocators move the entries one by one
  concurrent_hash_map& operator=(concurrent_hash_map&& other) {
    if (this == &other) {
      return *this;
    }
    if constexpr (traits::propagate_on_container_move_assignment::value) {
      concurrent_hash_map taken(std::move(other));  // first, since one of our values may own `other`
      become_empty_like(taken);
      core_.allocator = Allocator(taken.core_.allocator);
      chain().swap(taken.chain());
    } else {
      concurrent_hash_map taken(std::move(other), core_.allocator);
      become_empty_like(taken);
      chain().swap(taken.chain());
    }
    return *this;
  }

  concurrent_hash_map& operator=(std::initializer_list<value_type> entries) {
    clear();
    insert(entries);
    return *this;
  }

  ~concurrent_hash_map() { core_.table.destroy(storage().hooks()); }

  /// Throws std::invalid_argument if the allocators differ and do not propagate.
  // NOLINTBEGIN(performance-noexcept-swap)
  void swap(concurrent_hash_map& other) {
    core_.swap_allocators(other.core_);
    const HashCompare own = core_.hasher;
    use_compare(other.core_.hasher);
    other.use_compare(own);
    chain().swap(other.chain());
  }
  friend void swap(concurrent_hash_map& left, concurrent_hash_map& right) { left.swap(right); }
  // NOLINTEND(performance-noexcept-swap)

  // Lookups. Each call that takes an accessor releases it first.

  /// Never waits.
  [[nodiscard]] BUBBLE_HOT size_type count(const Key& key) const { return count_of(key); }
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] BUBBLE_HOT size_type count(const K& key) const {
    return count_of(key);
  }

  BUBBLE_HOT bool find(const_accessor& result, const Key& key) const {
    return storage().find(key, lock_mode::reader, result.emptied());
  }
  BUBBLE_HOT bool find(accessor& result, const Key& key) {
    return storage().find(key, lock_mode::writer, result.emptied());
  }
  template <class K>
    requires is_transparent<K>
  BUBBLE_HOT bool find(const_accessor& result, const K& key) const {
    return storage().find(key, lock_mode::reader, result.emptied());
  }
  template <class K>
    requires is_transparent<K>
  BUBBLE_HOT bool find(accessor& result, const K& key) {
    return storage().find(key, lock_mode::writer, result.emptied());
  }

  // Inserts. Each returns whether it inserted, and leaves the accessor holding the key's entry either way.

  bool insert(const_accessor& result, const Key& key) { return insert_key(key, lock_mode::reader, result.emptied()); }
  bool insert(accessor& result, const Key& key) { return insert_key(key, lock_mode::writer, result.emptied()); }
  template <class K>
    requires std::constructible_from<Key, const K&> && is_transparent<K>
  bool insert(const_accessor& result, const K& key) {
    return insert_key(key, lock_mode::reader, result.emptied());
  }
  template <class K>
    requires std::constructible_from<Key, const K&> && is_transparent<K>
  bool insert(accessor& result, const K& key) {
    return insert_key(key, lock_mode::writer, result.emptied());
  }

  bool insert(const_accessor& result, const value_type& entry) {
    return insert_pair(entry, lock_mode::reader, result.emptied());
  }
  bool insert(accessor& result, const value_type& entry) {
    return insert_pair(entry, lock_mode::writer, result.emptied());
  }
  bool insert(const value_type& entry) {
    hold none;
    return insert_pair(entry, lock_mode::none, none);
  }
  bool insert(const_accessor& result, value_type&& entry) {
    return insert_pair(std::move(entry), lock_mode::reader, result.emptied());
  }
  bool insert(accessor& result, value_type&& entry) {
    return insert_pair(std::move(entry), lock_mode::writer, result.emptied());
  }
  bool insert(value_type&& entry) {
    hold none;
    return insert_pair(std::move(entry), lock_mode::none, none);
  }

  template <detail::legacy_iterator I>
  void insert(I first, I last) {
    for (; first != last; ++first) {
      insert(*first);
    }
  }
  void insert(std::initializer_list<value_type> entries) { insert(entries.begin(), entries.end()); }

  /// Builds a pair from the arguments even if its key is present.
  template <class... Args>
  bool emplace(const_accessor& result, Args&&... args) {
    return storage().emplace(lock_mode::reader, result.emptied(), std::forward<Args>(args)...);
  }
  template <class... Args>
  bool emplace(accessor& result, Args&&... args) {
    return storage().emplace(lock_mode::writer, result.emptied(), std::forward<Args>(args)...);
  }
  template <class... Args>
  BUBBLE_HOT bool emplace(Args&&... args) {
    hold none;
    return storage().emplace(lock_mode::none, none, std::forward<Args>(args)...);
  }

  // Erases. Each waits for the entry's other accessors, and destroys the key and the value.

  BUBBLE_HOT bool erase(const Key& key) { return storage().erase(key); }
  template <class K>
    requires(!std::derived_from<K, const_accessor>) && is_transparent<K>
  BUBBLE_HOT bool erase(const K& key) {
    return storage().erase(key);
  }
  /// Releases the accessor. False if it was empty, or if another thread has erased the entry.
  bool erase(const_accessor& entry) { return !entry.empty() && storage().erase_held(entry.hold_); }
  bool erase(accessor& entry) { return erase(static_cast<const_accessor&>(entry)); }

  // The whole map, one entry's lock at a time. A callback takes the pair, or the key and the value.

  /// Exactly once for each key that is present throughout.
  template <detail::entry_callback<value_type> F>
  void for_each(F&& f) {
    storage().sweep(lock_mode::writer,
                    [&](value_type& entry) { return detail::call_with_entry(f, entry), void(), false; });
  }
  /// Checked only when it is chosen, or a generic callback that changes its entry would not compile.
  template <class F>
  void for_each(F&& f) const {
    static_assert(detail::entry_callback<F, const value_type>, "bubble: f must take a const entry");
    storage().sweep(lock_mode::reader,
                    [&](const value_type& entry) { return detail::call_with_entry(f, entry), void(), false; });
  }

  /// Returns the number erased.
  template <detail::entry_callback<value_type> Pred>
  size_type erase_if(Pred&& pred) {
    return storage().sweep(lock_mode::writer,
                           [&](value_type& entry) -> bool { return detail::call_with_entry(pred, entry); });
  }

  /// Keeps the capacity.
  void clear() {
    erase_if([](const value_type& /*entry*/) { return true; });
    chain().reclaim(storage().hooks());
  }

  // Iterators, for a map that no other thread changes. An insert invalidates them all.

  [[nodiscard]] iterator begin() { return range().begin(); }
  [[nodiscard]] const_iterator begin() const { return range().begin(); }
  [[nodiscard]] const_iterator cbegin() const { return begin(); }
  [[nodiscard]] iterator end() noexcept { return {}; }
  [[nodiscard]] const_iterator end() const noexcept { return {}; }
  [[nodiscard]] const_iterator cend() const noexcept { return {}; }

  [[nodiscard]] range_type range(size_type grainsize = 1) { return {table_at_rest(), grainsize}; }
  [[nodiscard]] const_range_type range(size_type grainsize = 1) const { return {table_at_rest(), grainsize}; }

  [[nodiscard]] std::pair<iterator, iterator> equal_range(const Key& key) { return range_of(key); }
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(const Key& key) const { return range_of(key); }
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] std::pair<iterator, iterator> equal_range(const K& key) {
    return range_of(key);
  }
  template <class K>
    requires is_transparent<K>
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(const K& key) const {
    return range_of(key);
  }

  // Size and capacity.

  /// Exact at rest; an estimate while others write.
  [[nodiscard]] size_type size() const noexcept { return chain().size(); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  [[nodiscard]] size_type max_size() const noexcept { return chain().rules.max_entries(); }
  /// Entries that fit without growth, and at least 1.
  [[nodiscard]] size_type bucket_count() const { return std::max<size_type>(core_.table.stats(false).capacity, 1); }
  /// Makes room for so many entries.
  void rehash(size_type entries = 0) { core_.table.reserve(entries, storage().hooks()); }
  void shrink_to_fit() { core_.table.shrink_to_fit(storage().hooks()); }

  /// Reads every slot.
  [[nodiscard]] table_stats stats() const {
    table_stats now = core_.table.stats(true);
    now.bytes += now.size * storage().node_bytes();
    return now;
  }

  [[nodiscard]] allocator_type get_allocator() const noexcept { return core_.allocator; }

 private:
  /// Once either has returned, the destructor runs even if the calling constructor throws.
  struct unreserved {};
  concurrent_hash_map(unreserved /*tag*/, const options& given, const HashCompare& compare, const Allocator& allocator)
      : core_(given, compare, {}, allocator) {
    chain().rules.keeps_places = true;
  }
  concurrent_hash_map(detail::empty_like tag, const concurrent_hash_map& other, const Allocator& allocator)
      : core_(tag, other.core_, allocator) {}

  [[nodiscard]] BUBBLE_HOT auto storage() const { return detail::locked_storage<core, Key, T>(core_); }
  [[nodiscard]] detail::table_chain& chain() const { return core_.table.chain(); }
  [[nodiscard]] detail::table* table_at_rest() const { return core_.table.table_at_rest(storage().hooks()); }

  BUBBLE_HOT size_type count_of(const auto& key) const {
    hold none;
    return storage().find(key, lock_mode::none, none) ? 1 : 0;
  }

  BUBBLE_HOT bool insert_key(const auto& key, lock_mode mode, hold& result) {
    return storage().insert(
        key, mode, result, [](value_type& /*lost*/) {}, std::piecewise_construct, std::forward_as_tuple(key),
        std::tuple());
  }

  template <class Pair>
  BUBBLE_HOT bool insert_pair(Pair&& entry, lock_mode mode, hold& result) {
    const auto give_back = [&](value_type& lost) {
      if constexpr (!std::is_reference_v<Pair> && detail::returnable<T, T>) {
        entry.second = std::move(lost.second);
      }
    };
    // NOLINTNEXTLINE(bugprone-use-after-move): only the value moves
    return storage().insert(entry.first, mode, result, give_back, entry.first, std::forward<Pair>(entry).second);
  }

  std::pair<iterator, iterator> range_of(const auto& key) const {
    detail::table* const t = table_at_rest();
    const auto [word, node] = storage().node_of(key);
    if (node == 0) {
      return {};
    }
    const iterator found(t, core_.table.location_of(*t, word), detail::location_count(t), node);
    return {found, std::next(found)};
  }

  void become_empty_like(const concurrent_hash_map& other) {
    core_.table.destroy(storage().hooks());
    use_compare(other.core_.hasher);
    detail::table_chain empty(&other.chain());
    chain().swap(empty);
  }

  /// TBB takes one that cannot be assigned.
  void use_compare(const HashCompare& compare) {
    if constexpr (std::is_copy_assignable_v<HashCompare>) {
      core_.hasher = compare;
    } else if (!std::is_empty_v<HashCompare> && &compare != &core_.hasher) {
      [&]() noexcept {
        std::destroy_at(&core_.hasher);
        std::construct_at(&core_.hasher, compare);
      }();
    }
  }

  /// From a map that is not const, it moves the values.
  void insert_entries_of(auto& other) {
    core_.fill_like(other.core_, storage().hooks(), [&] {
      for (auto& entry : other) {
        if constexpr (std::is_const_v<std::remove_reference_t<decltype(other)>>) {
          emplace(entry.first, entry.second);
        } else {
          emplace(entry.first, std::move(entry.second));
        }
      }
    });
  }

  mutable core core_;
};

/// No other thread may change either map.
template <class Key, class T, class HashCompare, class LeftAllocator, class RightAllocator>
bool operator==(const concurrent_hash_map<Key, T, HashCompare, LeftAllocator>& left,
                const concurrent_hash_map<Key, T, HashCompare, RightAllocator>& right) {
  return left.size() == right.size() && std::all_of(left.begin(), left.end(), [&](const auto& entry) {
           const auto other = right.equal_range(entry.first).first;
           return other != right.end() && entry.second == other->second;
         });
}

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
