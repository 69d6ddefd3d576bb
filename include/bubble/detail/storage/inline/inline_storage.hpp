#pragma once

// Word-sized keys and values live in the slot itself. The key word is a bijection of the key, so the
// user's hash is never called, no key or value is reserved, and nothing is allocated for an entry.

#include <bubble/detail/hashing/mix.hpp>
#include <bubble/detail/storage/shared/allocators.hpp>
#include <bubble/detail/storage/shared/batches.hpp>
#include <bubble/detail/storage/shared/handles.hpp>
#include <bubble/detail/storage/shared/map_members.hpp>
#include <bubble/detail/storage/shared/values.hpp>

namespace bubble::detail {

template <members Members, class Key, word_value T>
class inline_storage {
  using scanned = scanned_key<typename Members::layout_type>;

 public:
  template <class U>
  using handle_to = copy_handle<U>;

  BUBBLE_HOT explicit inline_storage(Members& map) : map_(map) {}

  [[nodiscard]] BUBBLE_HOT memory_hooks hooks() const noexcept {
    return {&table_hooks<typename Members::allocator_type>, std::addressof(map_.allocator)};
  }

  static constexpr std::size_t node_bytes() { return 0; }
  static constexpr entry_format format() { return {}; }

  template <class F>
  BUBBLE_HOT bool visit(Key key, F&& f) const {
    return show(map_.table.load(word_of(key), hooks()), key, f);
  }

  template <class U, class Part>
  [[nodiscard]] handle_to<U> get(Key key, Part part) const {
    const lookup seen = map_.table.load(word_of(key), hooks());
    return seen ? handle_to<U>(part(key, from_bits<T>(seen.payload))) : handle_to<U>();
  }

  template <class Keys, class ToKey, class F>
  std::size_t find_many(Keys& keys, ToKey to_key, F f) const {
    std::size_t hits = 0;
    pipeline(
        map_.table, hooks(), keys, [&](const auto& key) { return word_of(to_key(key)); }, no_prefetch{},
        [&](std::size_t index, const auto& key, u64 word) BUBBLE_INLINE_LAMBDA {
          hits += show(map_.table.load(word, hooks()), to_key(key),
                       [&](const Key& stored, const T& value) { f(index, stored, value); })
                      ? 1U
                      : 0U;
        });
    return hits;
  }

  template <class... Args>
  BUBBLE_HOT bool try_emplace(Key key, Args&&... args) {
    // Unless making the value is a mere copy, make it only for a key that seems absent.
    if constexpr (!std::is_trivially_constructible_v<T, Args...>) {
      if (map_.table.load(word_of(key), hooks())) {
        return false;
      }
    }
    return !map_.table.insert(word_of(key), detail::make_bits<T>(std::forward<Args>(args)...), hooks());
  }

  template <class U, class Part, class... Args>
  std::pair<handle_to<U>, bool> get_or_emplace(Part part, Key key, Args&&... args) {
    lookup seen = map_.table.load(word_of(key), hooks());
    const u64 bits = seen ? 0 : detail::make_bits<T>(std::forward<Args>(args)...);
    seen = seen ? seen : map_.table.insert(word_of(key), bits, hooks());
    return {handle_to<U>(part(key, from_bits<T>(seen ? seen.payload : bits))), !seen};
  }

  template <class V>
  bool insert_or_assign(Key key, V&& value) {
    return !exchange(key, std::forward<V>(value));
  }

  template <class V>
  BUBBLE_HOT handle_to<T> exchange(Key key, V&& value) {
    const u64 bits = detail::make_bits<T>(std::forward<V>(value));
    const u64 word = word_of(key);
    const auto assign = [bits](u64 /*old*/) { return change::assign(bits); };
    if (const lookup old = map_.table.modify(word, assign, hooks())) {
      return handle_to<T>(from_bits<T>(old.payload));
    }
    const lookup old = insert_or_modify(map_.table, hooks(), word, bits, assign);
    return old ? handle_to<T>(from_bits<T>(old.payload)) : handle_to<T>();
  }

  template <class F>
  bool compute(Key key, F& f) {
    const auto decide = [&](const T& old) {
      const std::optional<T> next = detail::call(f, std::addressof(old));
      return next ? change::assign(detail::to_bits(*next)) : change::erase();
    };
    while (rewrite(word_of(key), always, decide) == replaced::absent) {
      const std::optional<T> first = detail::call(f, static_cast<const T*>(nullptr));
      if (!first || !map_.table.insert(word_of(key), detail::to_bits(*first), hooks())) {
        return false;
      }
    }
    return true;
  }

  template <class Accept, class F>
  replaced replace_if(Key key, Accept&& accept, F&& f) {
    return rewrite(word_of(key), accept,
                   [&](const T& old) { return change::assign(detail::make_bits<T>(detail::call(f, old))); });
  }

  /// `on_absent` runs before each attempt to insert.
  template <class V, class F, std::invocable OnAbsent>
  bool upsert(Key key, V&& initial, F&& f, OnAbsent on_absent) {
    const u64 bits = detail::make_bits<T>(std::forward<V>(initial));
    while (replace_if(key, always, f) == replaced::absent) {
      on_absent();
      if (!map_.table.insert(word_of(key), bits, hooks())) {
        return true;
      }
    }
    return false;
  }

  /// For built-in arithmetic, which cannot call into a map and so may run between a probe and its CAS.
  BUBBLE_HOT T fetch_add(Key key, T delta)
    requires std::is_arithmetic_v<T>
  {
    const auto add = [delta](u64 old) {
      return change::assign(detail::to_bits(detail::add_values(from_bits<T>(old), delta)));
    };
    const u64 word = word_of(key);
    if (const lookup old = map_.table.modify(word, add, hooks()); BUBBLE_SURELY(old)) {
      return from_bits<T>(old.payload);
    }
    return from_bits<T>(insert_or_modify(map_.table, hooks(), word, add(0).payload, add).payload);
  }

  BUBBLE_HOT bool erase(Key key) {
    return map_.table.modify(word_of(key), [](u64 /*old*/) { return change::erase(); }, hooks()).found;
  }

  template <class Pred>
  bool erase_if(Key key, Pred&& pred) {
    return rewrite(word_of(key), pred, to_nothing) == replaced::yes;
  }

  template <class Pred>
  std::size_t erase_all_if(Pred&& pred) {
    std::size_t erased = 0;
    for_each_payload(map_.table, hooks(), [&](const scanned& at, lookup seen) BUBBLE_INLINE_LAMBDA {
      const u64 word = at.key();
      for (const Key key = key_of(word); seen; seen = map_.table.load(word, hooks())) {
        if (const T value = from_bits<T>(seen.payload); !detail::call(pred, key, value)) {
          break;
        }
        if (map_.table.compare_exchange_at(seen.position, word, seen.payload, change::erase(), hooks())) {
          ++erased;
          break;
        }
      }
    });
    return erased;
  }

  template <class F>
  BUBBLE_HOT void for_each(F&& f) const {
    for_each_payload(map_.table, hooks(),
                     [&](const scanned& at, lookup seen) BUBBLE_INLINE_LAMBDA { show(seen, key_of(at.key()), f); });
  }

  // For an iterator: see node_storage.

  static constexpr bool copies_keys = true;
  static constexpr bool copies_values = true;
  static constexpr no_prefetch prefetch_node{};

  template <class F>
  std::size_t open(const scanned& at, std::size_t /*index*/, guard& /*protection*/, F f) const {
    const u64 word = at.key();
    const lookup seen = map_.table.try_load(at);
    show(BUBBLE_SURELY(seen) ? seen : map_.table.load(word, hooks()), key_of(word), f);
    return 1;
  }

 private:
  static constexpr auto always = [](const T& /*value*/) { return true; };
  static constexpr auto to_nothing = [](const T& /*value*/) { return change::erase(); };

  [[nodiscard]] BUBBLE_HOT u64 word_of(Key key) const { return mix(detail::to_bits(key), map_.seed()); }
  [[nodiscard]] BUBBLE_HOT Key key_of(u64 word) const { return from_bits<Key>(unmix(word, map_.seed())); }

  template <class F>
  BUBBLE_HOT static bool show(lookup seen, const Key key, F&& f) {
    if (seen) {
      const T value = from_bits<T>(seen.payload);
      detail::call(f, key, value);
    }
    return seen.found;
  }

  /// For a key that was absent just now. Static, or the caller would put this view in memory.
  template <class Decide>
  BUBBLE_NOINLINE static lookup insert_or_modify(decltype(Members::table)& table, memory_hooks hooks, u64 word,
                                                 u64 initial, Decide decide) {
    while (table.insert(word, initial, hooks)) {
      if (const lookup old = table.modify(word, decide, hooks)) {
        return old;
      }
    }
    return {};
  }

  /// The user's code runs with no table protected, so it may call into the map.
  template <class Accept, class Decide>
  replaced rewrite(u64 word, Accept& accept, Decide decide) {
    while (const lookup seen = map_.table.load(word, hooks())) {
      const T old = from_bits<T>(seen.payload);
      if (!detail::call(accept, old)) {
        return replaced::refused;
      }
      if (map_.table.compare_exchange(word, seen.payload, decide(old), hooks())) {
        return replaced::yes;
      }
    }
    return replaced::absent;
  }

  Members& map_;
};

}  // namespace bubble::detail
