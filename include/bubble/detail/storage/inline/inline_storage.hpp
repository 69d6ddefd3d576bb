#pragma once

// The storage for keys and values that each fit in a word, and so live in the slot itself. The key word is a bijection
// of the key, and the payload is the value. So the user's hash is never called, no key or value is reserved, and an
// entry needs no memory of its own. shared/storage.hpp says what each call must do.

#include <bubble/detail/hashing/mix.hpp>
#include <bubble/detail/storage/shared/allocators.hpp>
#include <bubble/detail/storage/shared/batches.hpp>
#include <bubble/detail/storage/shared/handles.hpp>
#include <bubble/detail/storage/shared/values.hpp>

namespace bubble::detail {

template <fields Fields, class Key, word_value T>
class inline_storage {
 public:
  using fields_type = Fields;
  using key_type = Key;
  using mapped_type = T;
  template <class U>
  using handle_to = copy_handle<U>;

  static constexpr bool copies_keys = true;
  static constexpr bool copies_values = true;
  static constexpr std::size_t node_bytes() { return 0; }
  static constexpr entry_format format() { return {}; }
  static void prefetch_node(u64 /*payload*/) {}

  BUBBLE_HOT explicit inline_storage(Fields& map) : map_(map) {}

  [[nodiscard]] BUBBLE_HOT u64 word_of(Key key) const { return mix(detail::to_bits(key), map_.seed()); }

  [[nodiscard]] BUBBLE_HOT memory_hooks hooks() const noexcept {
    return {&table_hooks<typename Fields::allocator_type>, std::addressof(map_.allocator)};
  }

  // Lookups.

  template <class F>
  BUBBLE_HOT bool visit(u64 word, Key key, F&& f) const {
    return show(map_.table.load(word, hooks()), key, f);
  }

  template <class U, class Part>
  [[nodiscard]] handle_to<U> get(Key key, Part part) const {
    const lookup seen = map_.table.load(word_of(key), hooks());
    return seen ? handle_to<U>(part(key, from_bits<T>(seen.payload))) : handle_to<U>();
  }

  // Writes.

  template <class... Args>
  BUBBLE_HOT bool try_emplace(Key key, Args&&... args) {
    // Making the value may have effects, unless it is a mere copy. It is then made only for a key that seems absent.
    if constexpr (!std::is_trivially_constructible_v<T, Args...>) {
      if (map_.table.load(word_of(key), hooks())) {
        return false;
      }
    }
    return !map_.table.insert(word_of(key), detail::make_bits<T>(std::forward<Args>(args)...), hooks());
  }

  template <class U, class Part, class... Args>
  std::pair<handle_to<U>, bool> get_or_emplace(Part part, Key key, Args&&... args) {
    lookup present = map_.table.load(word_of(key), hooks());
    u64 own = 0;
    if (!present) {
      own = detail::make_bits<T>(std::forward<Args>(args)...);
      present = map_.table.insert(word_of(key), own, hooks());
    }
    return {handle_to<U>(part(key, from_bits<T>(present ? present.payload : own))), !present};
  }

  template <class V>
  bool insert_or_assign(Key key, V&& value) {
    return !exchange(key, std::forward<V>(value));
  }

  template <class V>
  BUBBLE_HOT handle_to<T> exchange(Key key, V&& value) {
    const u64 bits = detail::make_bits<T>(std::forward<V>(value));
    const lookup old = modify_or_insert(word_of(key), bits, [bits](u64 /*old*/) { return change::assign(bits); });
    return old ? handle_to<T>(from_bits<T>(old.payload)) : handle_to<T>();
  }

  /// Built-in arithmetic cannot call into a map, so it may run between the probe and the CAS. That saves the second
  /// probe that `upsert` needs.
  BUBBLE_HOT T fetch_add(Key key, T delta)
    requires std::is_arithmetic_v<T>
  {
    const auto add = [delta](u64 old) {
      return change::assign(detail::to_bits(detail::add_values(from_bits<T>(old), delta)));
    };
    return from_bits<T>(modify_or_insert(word_of(key), add(0).payload, add).payload);
  }

  template <class F>
  bool compute(Key key, F& f) {
    const auto decide = [&](const T& old) {
      const std::optional<T> next = detail::call(f, std::addressof(old));
      return next ? change::assign(detail::to_bits(*next)) : change::remove();
    };
    while (change_if(word_of(key), always, decide) == replaced::absent) {
      const std::optional<T> first = detail::call(f, static_cast<const T*>(nullptr));
      if (!first || !map_.table.insert(word_of(key), detail::to_bits(*first), hooks())) {
        return false;
      }
    }
    return true;
  }

  template <class Accept, class F>
  replaced replace_if(Key key, Accept&& accept, F&& f) {
    return change_if(word_of(key), accept,
                     [&](const T& old) { return change::assign(detail::make_bits<T>(detail::call(f, old))); });
  }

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

  BUBBLE_HOT bool erase(Key key) {
    return map_.table.modify(word_of(key), [](u64 /*old*/) { return change::remove(); }, hooks()).found;
  }

  template <class Pred>
  bool erase_if(Key key, Pred&& pred) {
    return change_if(word_of(key), pred, to_nothing) == replaced::yes;
  }

  // The whole map.

  template <class F>
  BUBBLE_HOT void for_each(F&& f) const {
    scan_in_batches(map_.table, hooks(), [&](std::span<const scanned_key> batch) BUBBLE_INLINE_LAMBDA {
      for (auto at = batch.begin(); at != batch.end();) {
        // The usual case has a loop of its own, since GCC keeps in memory whatever lives across a call that may throw.
        for (lookup seen; at != batch.end() && BUBBLE_SURELY(seen = map_.table.try_load(*at)); ++at) {
          show(seen, key_of(at->key), f);
        }
        if (at != batch.end()) {
          show(load_moved(map_.table, hooks(), at->key), key_of(at->key), f);
          ++at;
        }
      }
    });
  }

  template <class F>
  std::size_t visit_scanned(const scanned_key& found, std::size_t /*index*/, guard& /*protection*/, F f) const {
    show(load_scanned(found), key_of(found.key), f);
    return 1;
  }

  template <class Pred>
  std::size_t erase_all_if(Pred&& pred) {
    std::size_t erased = 0;
    scan_in_batches(map_.table, hooks(), [&](std::span<const scanned_key> batch) {
      for (const scanned_key& found : batch) {
        const Key key = key_of(found.key);
        const auto accept = [&](const T& value) -> bool { return detail::call(pred, key, value); };
        erased += change_if(found.key, load_scanned(found), accept, to_nothing) == replaced::yes ? 1U : 0U;
      }
    });
    return erased;
  }

  std::size_t clear() {
    return erase_all_if([](Key /*key*/, const T& /*value*/) { return true; });
  }

  void copy_entries_of(Fields& source) {
    inline_storage(source).for_each([&](Key key, const T& value) { try_emplace(key, value); });
  }

  void move_entries_of(Fields& source) {
    copy_entries_of(source);
    source.table.destroy(inline_storage(source).hooks());
  }

 private:
  static constexpr auto always = [](const T& /*value*/) { return true; };
  static constexpr auto to_nothing = [](const T& /*value*/) { return change::remove(); };

  [[nodiscard]] BUBBLE_HOT Key key_of(u64 word) const { return from_bits<Key>(unmix(word, map_.seed())); }

  [[nodiscard]] BUBBLE_HOT lookup load_scanned(const scanned_key& found) const {
    const lookup seen = map_.table.try_load(found);
    return BUBBLE_SURELY(seen) ? seen : load_moved(map_.table, hooks(), found.key);
  }

  // The functions that are not inlined are static. Otherwise their callers would have to put this view in memory.

  BUBBLE_NOINLINE static lookup load_moved(const decltype(Fields::table)& table, memory_hooks hooks, u64 word) {
    return table.load(word, hooks);
  }

  template <class F>
  BUBBLE_HOT static bool show(lookup seen, const Key key, F&& f) {
    if (seen) {
      const T value = from_bits<T>(seen.payload);
      detail::call(f, key, value);
    }
    return seen.found;
  }

  /// Applies `decide` to a present key, or inserts an absent one with the payload `initial`. Returns the old payload.
  template <std::invocable<u64> Decide>
  BUBBLE_HOT lookup modify_or_insert(u64 word, u64 initial, Decide decide) {
    const lookup old = map_.table.modify(word, decide, hooks());
    return BUBBLE_SURELY(old) ? old : insert_or_modify(map_.table, hooks(), word, initial, decide);
  }

  template <std::invocable<u64> Decide>
  BUBBLE_NOINLINE static lookup insert_or_modify(decltype(Fields::table)& table, memory_hooks hooks, u64 word,
                                                 u64 initial, Decide decide) {
    while (table.insert(word, initial, hooks)) {
      if (const lookup old = table.modify(word, decide, hooks)) {
        return old;
      }
    }
    return {};
  }

  /// Makes the change that `decide` returns, if `accept` holds of the value. Both run the user's code, which may call
  /// into the map. So they run between two calls on the table, and the second compares the payload.
  template <class Accept, class Decide>
  replaced change_if(u64 word, lookup seen, Accept& accept, Decide decide) {
    for (; seen; seen = load_moved(map_.table, hooks(), word)) {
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

  template <class Accept, class Decide>
  replaced change_if(u64 word, Accept& accept, Decide decide) {
    return change_if(word, map_.table.load(word, hooks()), accept, decide);
  }

  Fields& map_;
};

}  // namespace bubble::detail
