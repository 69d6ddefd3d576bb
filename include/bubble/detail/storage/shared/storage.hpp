#pragma once

// A storage turns a container's keys and values into the word table's key words and payloads. It has no data of its
// own: it is a view of a map's fields, made anew for each call. There are four, each in a folder beside this one.
//
//   inline/      the key word encodes the key, and the payload is the value    concurrent_map, concurrent_set
//   node/        the payload points to a node, which holds the entry           concurrent_map, concurrent_set
//   locked/      the same, with a lock in each node                            concurrent_hash_map
//   unordered/   the same, with the nodes linked to each other                 concurrent_unordered_map and its set
//
// To add one, give it a folder and meet `storage` below. If it is for concurrent_map, also meet `lock_free_storage`,
// and have storage_for.hpp choose it. Two constants of concurrent_map must agree with that choice: `stores_inline`,
// which lets it call `fetch_add`, and `key_is_object`, which lets it call `emplace`. If it is for a new container, let
// that keep it in a `map_owner`, as concurrent_hash_map does. Add its folder to the layers in .ci/lint.sh, and a
// subject for it in stress/relacy/library.
//
// inline_storage.hpp is the shortest model. If your payloads own memory and can be erased beside readers, build on
// node_cursor.hpp and give it a new `node_kind`. The cursor already guards a node while it is read, retires it, and
// tells apart keys that share a hash.

#include <bubble/detail/storage/shared/map_fields.hpp>
#include <functional>
#include <optional>
#include <string>

namespace bubble::detail {

/// What every storage must provide. `map_owner` builds a container's copies, moves, batches and statistics from it.
template <class S>
concept storage = requires(S view, typename S::fields_type& map, const typename S::key_type& key, u64 payload) {
  requires fields<typename S::fields_type> && std::constructible_from<S, typename S::fields_type&>;

  // The key's key word. It must be well mixed, and depend on the map's seed.
  { view.word_of(key) } -> std::same_as<u64>;
  // How the table is to allocate, and to free a payload that it still holds or has retired.
  { view.hooks() } -> std::same_as<memory_hooks>;
  // The bytes that an entry takes outside the table, which are 0 if a payload points to nothing.
  { S::node_bytes() } -> std::same_as<std::size_t>;
  // Starts to fetch what a payload points to. Nothing guards that, so it must not be read.
  S::prefetch_node(payload);
  // Where a debugger finds the key and the value.
  { S::format() } -> std::same_as<entry_format>;
  // Erases every key that is present throughout, and returns how many it erased.
  { view.clear() } -> std::same_as<std::size_t>;
  // These insert the entries of another map. The second is for a move between unequal allocators.
  view.copy_entries_of(map);
  view.move_entries_of(map);
};

/// What `replace_if` did.
enum class replaced { absent, refused, yes };

/// These say whether a handle is to point to an entry's key or to its value.
inline constexpr auto key_part = []<class Key>(const Key& key, const auto& /*value*/) -> const Key& { return key; };
inline constexpr auto value_part = []<class T>(const auto& /*key*/, const T& value) -> const T& { return value; };

/// Stand-ins for the callbacks in the concept below.
template <class Key, class T>
struct callbacks_for {
  void (*see)(const Key&, const T&);
  bool (*test_entry)(const Key&, const T&);
  bool (*test)(const T&);
  T (*update)(const T&);
  std::optional<T> (*compute)(const T*);
  void (*on_absent)();
};

/// The further calls that concurrent_map and concurrent_set make. Those without a comment mean what concurrent_map's
/// call of that name does.
template <class S, class Key = typename S::key_type, class T = typename S::mapped_type>
concept lock_free_storage = storage<S> && requires(S view, const Key& key, T&& value, callbacks_for<Key, T> f, u64 word,
                                                   const scanned_key& found, std::size_t index, guard& protection) {
  // Calls back with the entry if the key is present. `word` is its key word.
  { view.visit(word, key, f.see) } -> std::same_as<bool>;
  { view.template get<T>(key, value_part) } -> std::same_as<typename S::template handle_to<T>>;

  { view.try_emplace(key, std::move(value)) } -> std::same_as<bool>;
  view.template get_or_emplace<T>(value_part, key, std::move(value));
  { view.insert_or_assign(key, std::move(value)) } -> std::same_as<bool>;
  { view.exchange(key, std::move(value)) } -> std::same_as<typename S::template handle_to<T>>;
  { view.compute(key, f.compute) } -> std::same_as<bool>;
  // Stores the updated value if the present one passes the test.
  { view.replace_if(key, f.test, f.update) } -> std::same_as<replaced>;
  // Calls `on_absent` before each attempt to insert.
  { view.upsert(key, std::move(value), f.update, f.on_absent) } -> std::same_as<bool>;
  { view.erase(key) } -> std::same_as<bool>;
  { view.erase_if(key, f.test) } -> std::same_as<bool>;

  view.for_each(f.see);
  { view.erase_all_if(f.test_entry) } -> std::same_as<std::size_t>;
  // For an iterator. Several keys may have the key word that a scan has found. This calls back with the one at `index`,
  // if there is one, and leaves it guarded by `protection`. It returns how many indices there are.
  { view.visit_scanned(found, index, protection, f.see) } -> std::same_as<std::size_t>;
  // Whether callbacks get temporaries, of which an iterator must keep a copy.
  { S::copies_keys } -> std::convertible_to<bool>;
  { S::copies_values } -> std::convertible_to<bool>;
};

/// The key word, if the arguments of a pair show a key whose copy is sure to hash alike. Hashing that before the pair
/// is built keeps the table's cache miss from waiting for the allocation and the copy.
template <class Key>
  requires std::is_trivially_copyable_v<Key> || std::same_as<Key, std::string>
BUBBLE_HOT std::optional<u64> word_shown_by(const auto& view, const std::same_as<Key> auto& key,
                                            const auto& /*value*/) {
  return view.word_of(key);
}
template <class Key>
BUBBLE_HOT std::optional<u64> word_shown_by(const auto& /*view*/, const auto&... /*args*/) {
  return std::nullopt;
}

/// Does what std::invoke does. GCC inlines that too late to keep what a callback has captured in registers.
template <class F, class... Args>
  requires std::invocable<F&, Args...>
BUBBLE_HOT decltype(auto) call(F& f, Args&&... args) {
  if constexpr (std::is_member_pointer_v<F>) {
    return std::invoke(f, std::forward<Args>(args)...);
  } else {
    return f(std::forward<Args>(args)...);
  }
}

}  // namespace bubble::detail
