#pragma once

#include <algorithm>
#include <bubble/detail/storage/shared/scan_iterator.hpp>
#include <bubble/detail/storage/storage_for.hpp>
#include <bubble/hash.hpp>
#include <bubble/layout.hpp>
#include <bubble/options.hpp>
#include <bubble/string_key.hpp>
#include <bubble/version.hpp>
#include <initializer_list>
#include <utility>

namespace bubble {
namespace detail {

/// Checks a map's parameters. `T` may still be incomplete.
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

  /// An enumerator is evaluated here and now, while `T` may be incomplete.
  enum : bool { copyable = seems_copyable<std::pair<Key, T>>::value };

  // The stand-ins spare the user further errors.
  using valid_layout = std::conditional_t<layout<Layout>, Layout, cache_line_buckets>;
  using core = map_members<Hash, KeyEqual, Allocator, valid_layout>;
  using storage = storage_for<std::conditional_t<plain_object<Key>, Key, int>,
                              std::conditional_t<plain_object<T>, T, int>, Hash, KeyEqual, Allocator, valid_layout>;
};  // namespace detail

}  // namespace detail

/// A hash map for any number of threads, with no set-up. Every single-key call is linearizable and
/// lock-free, apart from the user's own code and allocator, which may call into any map. If either
/// throws, the call has no effect. Construction, move, swap and destruction need exclusive access.
///
/// Values are immutable: a write replaces one, and the old one is destroyed later, once no thread is
/// using it. docs/reference.md gives each call's guarantee.
template <class Key, class T, class Hash = hash<Key>, class KeyEqual = std::equal_to<>,
          class Allocator = std::allocator<std::pair<const Key, T>>, class Layout = cache_line_buckets>
class concurrent_map {
  using types = detail::map_types<Key, T, Hash, KeyEqual, Allocator, Layout>;
  using traits = std::allocator_traits<Allocator>;

  template <class K>
  using key_arg = typename detail::key_parameter<detail::deduced_key<Key, Hash>>::template type<K, Key>;
  template <class K>
  static constexpr bool can_look_up = detail::lookup_key<K, Key, Hash, KeyEqual>;
  template <class K>
  static constexpr bool can_insert = detail::insert_key<K, Key, Hash, KeyEqual>;
  static constexpr bool nothrow_functors = std::is_nothrow_copy_constructible_v<Hash> &&
                                           std::is_nothrow_copy_constructible_v<KeyEqual> &&
                                           std::is_nothrow_swappable_v<Hash> && std::is_nothrow_swappable_v<KeyEqual>;

 public:
  using key_type = Key;
  using mapped_type = T;
  using value_type = std::pair<const Key, T>;
  using size_type = std::size_t;
  using hasher = Hash;
  using key_equal = KeyEqual;
  using allocator_type = Allocator;
  /// Move-only: `bool`, `*`, `->` and `reset()`. It must not be dereferenced once the map is destroyed.
  using handle = detail::handle_in<typename types::storage, T>;
  /// An input iterator to a pair of references.
  using iterator = detail::scan_iterator<typename types::storage, Key, T>;
  using const_iterator = iterator;
  using range_type = detail::scan_range<typename types::storage, Key, T>;
  using const_range_type = range_type;

  /// Whether entries live in the table itself, with no node and no call of `Hash`.
  static constexpr bool stores_inline = detail::fits_inline<Key, T, KeyEqual>;

  /// Allocates nothing.
  concurrent_map() : concurrent_map(options{}) {}
  explicit concurrent_map(const Allocator& allocator) : concurrent_map(options{}, allocator) {}
  explicit concurrent_map(size_type capacity, const Hash& hash = Hash(), const KeyEqual& equal = KeyEqual(),
                          const Allocator& allocator = Allocator())
      : concurrent_map(options{.capacity = capacity}, hash, equal, allocator) {}
  concurrent_map(size_type capacity, const Allocator& allocator)
      : concurrent_map(options{.capacity = capacity}, allocator) {}
  concurrent_map(const options& given, const Allocator& allocator)
      : concurrent_map(given, Hash(), KeyEqual(), allocator) {}
  explicit concurrent_map(const options& given, const Hash& hash = Hash(), const KeyEqual& equal = KeyEqual(),
                          const Allocator& allocator = Allocator())
      : concurrent_map(unreserved{}, given, hash, equal, allocator) {
    reserve(given.capacity);
  }

  template <detail::pair_iterator I, std::sentinel_for<I> S>
  concurrent_map(I first, S last, const options& given = {}) : concurrent_map(given) {
    insert(std::move(first), std::move(last));
  }
  concurrent_map(std::initializer_list<value_type> entries, const options& given = {})
      : concurrent_map(entries.begin(), entries.end(), given) {}

  /// `other` may be in use, and is read as `for_each` reads it.
  concurrent_map(const concurrent_map& other)
    requires(bool{types::copyable})
      : concurrent_map(other, traits::select_on_container_copy_construction(other.core_.allocator)) {}
  concurrent_map(const concurrent_map& other, const Allocator& allocator)
    requires(bool{types::copyable})
      : concurrent_map(detail::empty_like{}, other, allocator) {
    core_.fill_like(other.core_, storage().hooks(),
                    [&] { other.for_each([&](const Key& key, const T& value) { try_emplace(key, value); }); });
  }

  concurrent_map(const concurrent_map&)
    requires(!bool{types::copyable})
  = delete;
  concurrent_map& operator=(const concurrent_map&)
    requires(!bool{types::copyable})
  = delete;

  /// If it throws, nothing has changed.
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it copies first
  concurrent_map& operator=(const concurrent_map& other)
    requires(bool{types::copyable})
  {
    constexpr bool propagates = traits::propagate_on_container_copy_assignment::value;
    concurrent_map copy(other, propagates ? other.core_.allocator : core_.allocator);
    take_over<propagates>(copy);
    return *this;
  }

  /// Leaves `other` empty and usable. Handles stay valid.
  concurrent_map(concurrent_map&& other) noexcept(nothrow_functors)
      : concurrent_map(detail::empty_like{}, other, other.core_.allocator) {
    core_.table.chain().swap(other.core_.table.chain());
  }

  /// Between unequal allocators that do not propagate, the entries are copied; if they cannot be, it
  /// throws std::invalid_argument.
  // NOLINTNEXTLINE(performance-noexcept-move-constructor)
  concurrent_map& operator=(concurrent_map&& other) noexcept(nothrow_functors &&
                                                             (traits::propagate_on_container_move_assignment::value ||
                                                              traits::is_always_equal::value)) {
    if (this == &other) {
      return *this;
    }
    if constexpr (!traits::propagate_on_container_move_assignment::value && !traits::is_always_equal::value) {
      if (core_.allocator != other.core_.allocator) {
        take_copy_of(other);
        return *this;
      }
    }
    concurrent_map taken(std::move(other));  // first, since one of our values may own `other`
    take_over<traits::propagate_on_container_move_assignment::value>(taken);
    return *this;
  }

  ~concurrent_map() { destroy(); }

  /// Throws std::invalid_argument if the allocators differ and do not propagate.
  void swap(concurrent_map& other) noexcept(nothrow_functors && (traits::propagate_on_container_swap::value ||
                                                                 traits::is_always_equal::value)) {
    core_.swap_allocators(other.core_);
    core_.swap_contents(other.core_);
  }
  // NOLINTNEXTLINE(performance-noexcept-swap)
  friend void swap(concurrent_map& left, concurrent_map& right) noexcept(noexcept(left.swap(right))) {
    left.swap(right);
  }

  // Lookups.

  /// A copy of the value.
  template <class K = Key, std::same_as<T> V = T>
    requires can_look_up<K> && std::copy_constructible<V>
  [[nodiscard]] BUBBLE_HOT std::optional<T> find(const key_arg<K>& key) const {
    std::optional<T> copy;
    storage().visit(as_key(key), [&](const Key& /*key*/, const T& value) BUBBLE_INLINE_LAMBDA { copy.emplace(value); });
    return copy;
  }

  template <class K = Key>
    requires can_look_up<K>
  [[nodiscard]] BUBBLE_HOT bool contains(const key_arg<K>& key) const {
    return storage().visit(as_key(key), [](const Key& /*key*/, const T& /*value*/) {});
  }

  /// Calls `f(const T&)` if the key is present.
  template <class K = Key, std::invocable<const T&> F>
    requires can_look_up<K>
  BUBBLE_HOT bool visit(const key_arg<K>& key, F&& f) const {
    return storage().visit(as_key(key),
                           [&](const Key& /*key*/, const T& value) BUBBLE_INLINE_LAMBDA { detail::call(f, value); });
  }

  /// Keeps the value that it saw alive, whatever others do.
  template <class K = Key>
    requires can_look_up<K>
  [[nodiscard]] handle get(const key_arg<K>& key) const {
    return storage().template get<T>(as_key(key), detail::value_part);
  }

  /// Looks the keys up in order, overlapping their cache misses, and calls `f(index, const T&)` for each
  /// hit. Returns the number of hits.
  template <std::ranges::forward_range Keys = std::initializer_list<Key>, std::invocable<size_type, const T&> F>
    requires can_look_up<std::ranges::range_value_t<Keys>>
  size_type find_many(Keys&& keys, F&& f) const {
    return storage().find_many(
        keys, to_key, [&](size_type index, const Key& /*key*/, const T& value) { detail::call(f, index, value); });
  }

  // Inserts. Each returns whether it inserted; of several that race for one key, exactly one does.

  template <class K = Key, class V = T>
    requires can_insert<K> && std::constructible_from<T, V>
  BUBBLE_HOT bool insert(key_arg<K>&& key, V&& value) {
    return try_emplace(std::forward<key_arg<K>>(key), std::forward<V>(value));
  }

  template <detail::pair_like P = std::pair<Key, T>>
  bool insert(P&& entry) {
    // NOLINTNEXTLINE(bugprone-use-after-move): each half is forwarded once
    return try_emplace(as_key(std::get<0>(std::forward<P>(entry))), std::get<1>(std::forward<P>(entry)));
  }

  /// Key by key. Returns the number inserted.
  template <detail::pair_iterator I, std::sentinel_for<I> S>
    requires(!(can_insert<I> && std::constructible_from<T, S>))
  size_type insert(I first, S last) {  // NOLINT(performance-unnecessary-value-param): as in the standard library
    size_type inserted = 0;
    for (; first != last; ++first) {
      inserted += insert(*first) ? 1U : 0U;
    }
    return inserted;
  }

  size_type insert(std::initializer_list<value_type> entries) { return insert(entries.begin(), entries.end()); }

  /// Constructs nothing if the key is present, unless a rival's insert wins meanwhile.
  template <class K = Key, class... Args>
    requires can_insert<K> && std::constructible_from<T, Args...>
  BUBBLE_HOT bool try_emplace(key_arg<K>&& key, Args&&... args) {
    return storage().try_emplace(as_key(std::forward<key_arg<K>>(key)), std::forward<Args>(args)...);
  }

  /// As `try_emplace`, and returns a handle to the value that is there or was just inserted.
  template <class K = Key, class... Args>
    requires can_insert<K> && std::constructible_from<T, Args...>
  std::pair<handle, bool> get_or_emplace(key_arg<K>&& key, Args&&... args) {
    return storage().template get_or_emplace<T>(detail::value_part, as_key(std::forward<key_arg<K>>(key)),
                                                std::forward<Args>(args)...);
  }

  /// Builds the key and the value in place, so neither need move; and so does it even if the key is present.
  template <class... KeyArgs, class... Args>
    requires std::constructible_from<Key, KeyArgs...> && std::constructible_from<T, Args...>
  bool emplace(std::piecewise_construct_t /*tag*/, std::tuple<KeyArgs...> key_args, std::tuple<Args...> value_args) {
    const auto with_value = [&]<class... Given>(Given&&... args) {
      if constexpr (key_is_object) {
        return storage().emplace(std::move(key_args), std::forward<Given>(args)...);
      } else {
        return storage().try_emplace(std::make_from_tuple<Key>(std::move(key_args)), std::forward<Given>(args)...);
      }
    };
    return std::apply(with_value, std::move(value_args));
  }

  template <class K = Key, class V = T>
    requires std::constructible_from<Key, K> && std::constructible_from<T, V>
  bool emplace(K&& key, V&& value) {
    return emplace(std::piecewise_construct, std::forward_as_tuple(std::forward<K>(key)),
                   std::forward_as_tuple(std::forward<V>(value)));
  }

  template <class K = Key, class V = T>
    requires can_insert<K> && std::constructible_from<T, V>
  bool insert_or_assign(key_arg<K>&& key, V&& value) {
    return storage().insert_or_assign(as_key(std::forward<key_arg<K>>(key)), std::forward<V>(value));
  }

  /// Inserts `initial`, or updates as `update` does.
  template <class K = Key, class V = T, detail::updater<T> F>
    requires can_insert<K> && std::constructible_from<T, V>
  bool upsert(key_arg<K>&& key, V&& initial, F&& f) {
    return storage().upsert(as_key(std::forward<key_arg<K>>(key)), std::forward<V>(initial), f, [] {});
  }

  // Updates.

  /// Stores `value`. The handle has the one before, and is empty if the key was absent.
  template <class K = Key, class V = T>
    requires can_insert<K> && std::constructible_from<T, V>
  handle exchange(key_arg<K>&& key, V&& value) {
    return storage().exchange(as_key(std::forward<key_arg<K>>(key)), std::forward<V>(value));
  }

  /// Atomically stores `f(const T*)`, or erases if that is an empty optional. The pointer is null if the key is absent.
  /// `f` may run more than once. Returns whether the key was present.
  template <class K = Key, detail::computer<T> F>
    requires can_insert<K>
  bool compute(key_arg<K>&& key, F&& f) {
    return storage().compute(as_key(std::forward<key_arg<K>>(key)), f);
  }

  /// Atomically stores `f(const T&)`, which may run more than once. Returns whether the key was present.
  template <class K = Key, detail::updater<T> F>
    requires can_look_up<K>
  bool update(const key_arg<K>& key, F&& f) {
    return storage().replace_if(as_key(key), [](const T& /*value*/) { return true; }, f) == detail::replaced::yes;
  }

  /// Stores `desired` if the value equals `expected`; otherwise copies the value to `expected`. False,
  /// with `expected` unchanged, if the key is absent.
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
    return storage().replace_if(as_key(key), matches,
                                [source = std::addressof(desired)](const T& /*value*/) -> const T& {
                                  return *source;
                                }) == detail::replaced::yes;
  }

  /// Returns the value before. An absent key counts as `T{}`; integers wrap around.
  template <class K = Key, std::same_as<T> V = T>
    requires can_insert<K> && detail::addable<V>
  BUBBLE_HOT T fetch_add(key_arg<K>&& key, const T& delta) {
    T before{};  // returned in place, so that nothing is copied once the call has taken effect
    if constexpr (stores_inline && std::is_arithmetic_v<T>) {
      before = storage().fetch_add(as_key(std::forward<key_arg<K>>(key)), delta);
    } else {
      // A moved key may be, or own, the delta.
      const std::conditional_t<detail::left_intact<key_arg<K>>, const T&, T> step(delta);
      const auto add = [&](const T& value) { return detail::add_values(before = value, step); };
      storage().upsert(as_key(std::forward<key_arg<K>>(key)), detail::add_values(before, delta), add,
                       [&] { before = T{}; });
    }
    return before;
  }

  // Erases.

  template <class K = Key>
    requires can_look_up<K>
  BUBBLE_HOT bool erase(const key_arg<K>& key) {
    return storage().erase(as_key(key));
  }

  /// `pred(const T&)` holds of the very value that is erased. It may run more than once.
  template <class K = Key, std::predicate<const T&> Pred>
    requires can_look_up<K>
  bool erase_if(const key_arg<K>& key, Pred&& pred) {
    return storage().erase_if(as_key(key), pred);
  }

  /// Erases, and returns a copy.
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

  // The whole map. All are safe beside every other call.

  /// Atomic key by key. Returns the number erased.
  template <std::predicate<const Key&, const T&> Pred>
  size_type erase_if(Pred&& pred) {
    return storage().erase_all_if(pred);
  }

  /// Calls `f(const Key&, const T&)`, exactly once for each key present throughout. Blocks no writer.
  template <std::invocable<const Key&, const T&> F>
  BUBBLE_HOT void for_each(F&& f) const {
    storage().for_each(f);
  }

  /// With `for_each`'s guarantee. Each call begins a new iteration, which must not outlive the map.
  [[nodiscard]] iterator begin() const { return {core_, {}}; }
  [[nodiscard]] iterator end() const noexcept { return {}; }
  [[nodiscard]] iterator cbegin() const { return begin(); }
  [[nodiscard]] iterator cend() const noexcept { return end(); }

  /// The same, in parts for tbb::parallel_for and its like.
  [[nodiscard]] range_type range(size_type grainsize = 1) const { return {core_, grainsize}; }

  /// Erases every key present throughout the call, and keeps the capacity.
  void clear() {
    erase_if([](const Key& /*key*/, const T& /*value*/) { return true; });
    core_.table.chain().reclaim(storage().hooks());
  }

  /// Makes room for so many entries, even in a map that is not growable.
  void reserve(size_type entries) { core_.table.reserve(entries, storage().hooks()); }

  /// As `reclaim`, and gives the kernel the pool's idle pages. Moves to a smaller table if that saves an eighth and the
  /// map is growable.
  void shrink_to_fit() { core_.table.shrink_to_fit(storage().hooks()); }

  /// Destroys now whatever was erased or replaced and is no longer in use, whichever thread removed it,
  /// and finishes any migration.
  void reclaim() { core_.table.reclaim(storage().hooks()); }

  /// Exact at rest; an estimate, never below zero, while others write.
  [[nodiscard]] size_type size() const noexcept { return core_.table.chain().size(); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  [[nodiscard]] size_type max_size() const noexcept { return core_.table.chain().rules.max_entries(); }

  /// Entries that fit without growth.
  [[nodiscard]] size_type capacity() const { return core_.table.stats(false).capacity; }

  /// Entries to a slot.
  [[nodiscard]] double load_factor() const {
    const table_stats now = core_.table.stats(false);
    return now.slots == 0 ? 0 : static_cast<double>(now.size) / static_cast<double>(now.slots);
  }

  /// Reads every slot.
  [[nodiscard]] table_stats stats() const {
    table_stats now = core_.table.stats(true);
    now.bytes += now.size * storage().node_bytes();
    return now;
  }

  [[nodiscard]] allocator_type get_allocator() const noexcept { return core_.allocator; }
  [[nodiscard]] hasher hash_function() const { return core_.hasher; }
  [[nodiscard]] key_equal key_eq() const { return core_.equality; }

 private:
  template <class, class, class, class, class>
  friend class concurrent_set;

  concurrent_map(detail::empty_like tag, const concurrent_map& other, const Allocator& allocator)
      : core_(tag, other.core_, allocator) {}

  /// Once this has returned, the destructor runs even if reserving throws.
  struct unreserved {};
  concurrent_map(unreserved /*tag*/, const options& given, const Hash& hash, const KeyEqual& equal,
                 const Allocator& allocator)
      : core_(given, hash, equal, allocator) {
    core_.format = storage().format();
  }

  /// Where the map is a member, GCC would otherwise keep both its address and its owner's in registers.
  [[nodiscard]] BUBBLE_HOT auto storage() const {
    return typename types::storage::type(*detail::native::opaque(&core_));
  }
  void destroy() noexcept { core_.table.destroy(storage().hooks()); }

  static constexpr bool key_is_object =
      !stores_inline && std::same_as<typename types::storage::keys, detail::key_as_object<Key>>;

  /// The argument itself if it can be hashed and compared as it is, or else a `Key` made from it.
  template <class K>
  BUBBLE_HOT static decltype(auto) as_key(K&& key) {
    if constexpr (key_is_object && detail::direct_key<K, Key, Hash, KeyEqual>) {
      return std::forward<K>(key);
    } else {
      return static_cast<Key>(std::forward<K>(key));
    }
  }

  static constexpr auto to_key = [](const auto& key) -> decltype(auto) { return as_key(key); };

  template <bool WithAllocator>
  void take_over(concurrent_map& other) {
    if constexpr (WithAllocator) {
      destroy();
      core_.allocator = other.core_.allocator;
    }
    other.core_.swap_contents(core_);
  }

  void take_copy_of(concurrent_map& other) {
    if constexpr (std::copy_constructible<Key> && std::copy_constructible<T>) {
      concurrent_map copy(other, core_.allocator);
      core_.swap_contents(copy.core_);
      other.destroy();
    } else {
      detail::reject("bubble: cannot move entries that cannot be copied between unequal allocators");
    }
  }

  mutable typename types::core core_;
};

}  // namespace bubble
