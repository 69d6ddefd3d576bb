#pragma once

// The life of a map, said once for every container: construction, copying, moving, swapping and destruction, under the
// standard containers' rules for allocators. A container has one of these as its only member.

#include <bubble/detail/storage/shared/batches.hpp>
#include <bubble/detail/storage/shared/rollback.hpp>
#include <bubble/detail/storage/shared/storage.hpp>

namespace bubble::detail {

/// Names a container's storage, as `Choice::chosen::type`. That needs the value type to be complete, so it is looked at
/// only inside calls. What is required here must be known before then.
template <class Choice>
concept storage_choice = fields<typename Choice::fields_type> && requires {
  { Choice::helpers } -> std::convertible_to<migration_helpers>;
};

template <storage_choice Choice>
using storage_of = typename Choice::chosen::type;

/// An iterator that names no category is taken for a forward one by the standard's concept, even if it can be read only
/// once.
template <class I>
concept declared_forward_iterator =
    std::forward_iterator<I> &&
    (std::is_pointer_v<I> || requires { typename I::iterator_concept; } || requires { typename I::iterator_category; });

template <storage_choice Choice, bool Copyable = true>
class map_owner {
  using Fields = typename Choice::fields_type;
  using Hash = typename Fields::hash_type;
  using KeyEqual = typename Fields::equal_type;
  using Allocator = typename Fields::allocator_type;
  using traits = std::allocator_traits<Allocator>;

  static constexpr bool copies_allocator = traits::propagate_on_container_copy_assignment::value;
  static constexpr bool moves_allocator = traits::propagate_on_container_move_assignment::value;
  static constexpr bool swaps_allocator = traits::propagate_on_container_swap::value;
  static constexpr bool equal_allocators = traits::is_always_equal::value;
  static constexpr bool nothrow_copies =
      std::is_nothrow_copy_constructible_v<Hash> && std::is_nothrow_copy_constructible_v<KeyEqual>;
  static constexpr bool nothrow_swaps =
      nothrow_copies && std::is_nothrow_swappable_v<Hash> && std::is_nothrow_swappable_v<KeyEqual>;

 public:
  // Each constructor first delegates to one that makes an empty map. So if it throws after that, the destructor runs.

  map_owner(const options& given, const Hash& hash, const KeyEqual& equal, const Allocator& allocator)
      : map_owner(given, Choice::helpers, hash, equal, allocator) {
    reserve(given.capacity);
  }

  map_owner(const map_owner& other)
    requires Copyable
      : map_owner(other, traits::select_on_container_copy_construction(other.allocator())) {}

  map_owner(const map_owner& other, const Allocator& allocator) : map_owner(empty_like{}, other, allocator) {
    fill_like(other, [&] { view().copy_entries_of(other.fields_); });
  }

  map_owner(map_owner&& other) noexcept(nothrow_copies) : map_owner(empty_like{}, other, other.allocator()) {
    fields_.swap_entries(other.fields_);
  }

  map_owner(map_owner&& other, const Allocator& allocator) : map_owner(empty_like{}, other, allocator) {
    if constexpr (!equal_allocators) {
      if (allocator != other.allocator()) {
        fill_like(other, [&] { view().move_entries_of(other.fields_); });
        return;
      }
    }
    fields_.swap_entries(other.fields_);
  }

  /// The copy is made first, so if that throws nothing has changed.
  map_owner& operator=(const map_owner& other)
    requires Copyable
  {
    if (this != &other) {
      take_over<copies_allocator, const Allocator&>(
          map_owner(other, copies_allocator ? other.allocator() : allocator()));
    }
    return *this;
  }

  /// Copy assignment as TBB's concurrent_hash_map does it: the old entries go first, and if it throws, the entries that
  /// have been copied stay.
  void clear_and_copy(const map_owner& other) {
    if (this != &other) {
      take_over<copies_allocator, const Allocator&>(
          map_owner(empty_like{}, other, copies_allocator ? other.allocator() : allocator()));
      fill_like(other, [&] { view().copy_entries_of(other.fields_); });
    }
  }

  /// The entries leave `other` before this map's own are destroyed, since one of those may own `other`.
  // NOLINTNEXTLINE(performance-noexcept-move-constructor): between unequal allocators the entries move one by one
  map_owner& operator=(map_owner&& other) noexcept(nothrow_swaps && (moves_allocator || equal_allocators)) {
    if (this == &other) {
      return *this;
    }
    if constexpr (moves_allocator) {
      take_over<true, Allocator>(map_owner(std::move(other)));
    } else {
      take_over<false, Allocator>(map_owner(std::move(other), allocator()));
    }
    return *this;
  }

  ~map_owner() { destroy(); }

  // NOLINTNEXTLINE(performance-noexcept-swap): it refuses unequal allocators
  void swap(map_owner& other) noexcept(nothrow_swaps && (swaps_allocator || equal_allocators)) {
    if constexpr (swaps_allocator) {
      using std::swap;
      swap(fields_.allocator, other.fields_.allocator);
    } else if constexpr (!equal_allocators) {
      if (allocator() != other.allocator()) {
        reject("bubble: cannot swap maps whose allocators differ and do not propagate");
      }
    }
    swap_contents(other);
  }

  /// Destroys every entry at once, and leaves the map like a new one with the same hash and rules.
  void reset() {
    map_owner empty(empty_like{}, *this, allocator());
    if (!chain().rules.growable) {
      empty.fields_.table.match_capacity(fields_.table, empty.view().hooks());
    }
    fields_.swap_entries(empty.fields_);
  }

  /// The storage, through which every call on an entry goes.
  [[nodiscard]] BUBBLE_HOT auto view() const {
    static_assert(storage<storage_of<Choice>>);
    return storage_of<Choice>(fields_);
  }

  [[nodiscard]] BUBBLE_HOT Fields& fields() const noexcept { return fields_; }
  [[nodiscard]] table_chain& chain() const noexcept { return fields_.table.chain(); }
  [[nodiscard]] const Allocator& allocator() const noexcept { return fields_.allocator; }

  void grow_to(std::size_t entries) { fields_.table.grow_to(entries, view().hooks()); }
  void reserve(std::size_t entries) { fields_.table.reserve(entries, view().hooks()); }
  void clear() { fields_.table.after_clear(view().clear(), view().hooks()); }
  void shrink_to_fit() { fields_.table.shrink_to_fit(view().hooks()); }
  void reclaim() { fields_.table.reclaim(view().hooks()); }

  /// Calls `f(index, iterator)` for each element in turn, having begun to fetch what a call on its key will touch.
  /// `word_at(iterator)` gives the key word.
  template <std::forward_iterator I, std::sentinel_for<I> S, std::invocable<const I&> WordAt,
            std::invocable<std::size_t, const I&> F>
  BUBBLE_HOT void batch(I first, const S& last, WordAt word_at, F f) const {
    // While the map fits in the cache, looking ahead would only cost time. But `f` may make it grow.
    constexpr std::size_t cached_bytes = 1 << 20U;
    std::size_t done = 0;
    for (; first != last && chain().bytes.load(std::memory_order_relaxed) < cached_bytes; ++first) {
      f(done++, first);
    }
    const auto word_or_nothing = [&](const I& at) BUBBLE_INLINE_LAMBDA {
      BUBBLE_TRY { return word_at(at); }
      BUBBLE_CATCH_ALL {
        // Looking ahead must only save time. If a key's hash throws, it can do so again when that key's turn comes.
        return u64{0};
      }
    };
    const auto call = [&](std::size_t index, const I& at, u64 /*word*/) BUBBLE_INLINE_LAMBDA { f(done + index, at); };
    detail::pipeline<storage_of<Choice>>(fields_, std::move(first), last, word_or_nothing, call);
  }

  /// Calls `f(element)` for each element, as a batch if they can be read twice at no cost. That takes elements that are
  /// stored somewhere, and with `ShowsKey` a key in each that `word_of(element)` need not convert.
  template <bool ShowsKey, class I, class S, class WordOf, class F>
  void for_each_element(I first, const S& last, WordOf word_of, F f) const {
    if constexpr (ShowsKey && declared_forward_iterator<I> && std::is_reference_v<decltype(*first)>) {
      batch(
          std::move(first), last, [&](const I& at) { return word_of(*at); },
          [&](std::size_t /*index*/, const I& at) { f(*at); });
    } else {
      for (; first != last; ++first) {
        f(*first);
      }
    }
  }

  [[nodiscard]] table_stats header_stats() const { return fields_.table.header_stats(); }

  [[nodiscard]] table_stats stats() const {
    table_stats now = fields_.table.stats();
    now.bytes += now.size * view().node_bytes();
    return now;
  }

 private:
  map_owner(const options& given, migration_helpers helpers, const Hash& hash, const KeyEqual& equal,
            const Allocator& allocator)
      : fields_(given, helpers, hash, equal, allocator) {
    fields_.format = view().format();
  }

  map_owner(empty_like tag, const map_owner& other, const Allocator& allocator)
      : fields_(tag, other.fields_, allocator) {}

  void destroy() noexcept { fields_.destroy(view().hooks()); }

  /// Swaps everything but the allocators.
  void swap_contents(map_owner& other) {
    fields_.swap_settings(other.fields_);
    fields_.swap_entries(other.fields_);
  }

  /// This map's old entries go to `other`, and are destroyed with it. But they cannot outlast their own allocator.
  /// `Source` decides whether that is assigned by copy or by move, since an allocator may allow only one of the two.
  template <bool WithAllocator, class Source>
  void take_over(map_owner&& other) {
    if constexpr (WithAllocator) {
      destroy();
      fields_.allocator = static_cast<Source>(other.allocator());
    }
    swap_contents(other);
  }

  /// Makes room for the entries of `source`, and has `fill` insert them.
  template <std::invocable Fill>
  void fill_like(const map_owner& source, Fill fill) {
    if (chain().rules.growable) {
      grow_to(source.chain().size());
      fill();
      return;
    }
    // A fixed map that is in use may show more keys than its capacity, so its copy may grow until it has them all.
    fields_.table.match_capacity(source.fields_.table, view().hooks());
    {
      chain().rules.growable = true;
      const rollback fix_again([&] { chain().rules.growable = false; });
      fill();
    }
    fields_.table.match_capacity(source.fields_.table, view().hooks());
  }

  mutable Fields fields_;
};

}  // namespace bubble::detail
