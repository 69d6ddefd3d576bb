#pragma once

// A node of concurrent_hash_map is a lock and a pair. An erase destroys the pair before it returns, as TBB's does, and
// only the memory waits for hazard pointers. So a hazard pointer does not make a key safe to read. It is compared under
// its entry's lock, or else under a pin.

#include <bubble/detail/storage/locked/entry_lock.hpp>
#include <bubble/detail/storage/node/node_kind.hpp>
#include <bubble/detail/storage/shared/storage.hpp>
#include <bubble/hash_compare.hpp>

namespace bubble::detail {

template <class Pair>
struct locked_entry {
  explicit locked_entry(lock_mode first) : lock(first) {}
  locked_entry(const locked_entry&) = delete;
  locked_entry& operator=(const locked_entry&) = delete;
  ~locked_entry() {}  // NOLINT(modernize-use-equals-default): the pair is built and destroyed separately

  entry_lock lock;
  union {
    Pair pair;
  };
};

/// Stands in for a key, to seek the very entry that an accessor holds.
struct sought_entry {
  const void* entry;
};

/// The key form of these nodes. The key is a part of the node's value, so its `address` is that of the whole entry.
template <class Key, class T, class HashCompare>
struct key_in_pair {
  static constexpr bool is_default = [] {
    if constexpr (std::same_as<HashCompare, hash_compare<Key>>) {  // the user may have specialised even this
      return std::derived_from<HashCompare, default_compare<Key>>;
    } else {
      return false;
    }
  }();

  using key_type = Key;
  using entry = locked_entry<std::pair<const Key, T>>;
  static constexpr std::size_t alignment = 1;
  static constexpr std::size_t least_bytes = 0;
  static constexpr bool varies = false;
  /// An integer's key word is a bijection of it. For any other type the user may have specialised std::equal_to.
  static constexpr bool collides = !(is_default && std::integral<Key> && sizeof(Key) <= sizeof(u64));
  static constexpr bool is_copied = false;

  static constexpr std::size_t bytes_at(const void* /*address*/) { return 0; }

  BUBBLE_HOT static u64 word_of(const fields auto& map, const auto& key) {
    if constexpr (!collides) {
      return mix(detail::to_bits<Key>(key), map.seed());
    } else if constexpr (is_default && requires { hash<Key>{}(key, hash_seed{}); }) {
      return hash<Key>{}(key, hash_seed{map.seed()});
    } else {
      return mix(static_cast<u64>(map.hasher.hash(key)), map.seed());
    }
  }

  BUBBLE_HOT static bool equal(const fields auto& /*map*/, void* address, sought_entry sought) {
    return address == sought.entry;
  }

  /// An erased entry equals no key. It has left the table during this call, so its key was absent at that moment.
  BUBBLE_HOT static bool equal(const fields auto& map, void* address, const auto& key) {
    entry& found = *static_cast<entry*>(address);
    const bool alive = found.lock.pin();
    const rollback unpin([&]() BUBBLE_INLINE_LAMBDA { found.lock.unpin(); });
    return alive && map.hasher.equal(key, found.pair.first);
  }

  /// Compares the key of an entry whose lock the caller holds. Unless it is equal, this releases the lock.
  BUBBLE_HOT static bool equal_or_unlock(const fields auto& map, entry& found, const auto& key, lock_mode held) {
    rollback unlock([&]() BUBBLE_INLINE_LAMBDA { found.lock.unlock(held); });
    if (!BUBBLE_SURELY(map.hasher.equal(key, found.pair.first))) {
      return false;
    }
    unlock.dismiss();
    return true;
  }
};

template <fields Fields, class Key, class T>
struct locked_nodes
    : node_format<Fields, key_in_pair<Key, T, typename Fields::hash_type>, locked_entry<std::pair<const Key, T>>> {
  using entry = locked_entry<std::pair<const Key, T>>;
  using format = node_format<Fields, key_in_pair<Key, T, typename Fields::hash_type>, entry>;
  using typename format::source;

  /// The pair of a retired node has been destroyed already, so only the user's allocator may be left to call.
  static constexpr bool runs_user_code = !format::has_pool;

  BUBBLE_HOT static void* key(u64 node) { return format::start(node); }
  BUBBLE_HOT static entry* read(u64 node) { return &format::value(node); }
  static bool mark_erased(u64 /*node*/) { return true; }

  /// The lock's CAS would not ask for its cache line until every instruction before it had finished.
  BUBBLE_HOT static void prefetch_rest(u64 node) {
    native::prefetch_to_write(reinterpret_cast<const void*>(node));
    format::prefetch_rest(node);
  }

  /// Makes a node whose lock is held in the given mode.
  template <class... Args>
  BUBBLE_HOT static u64 make(source from, lock_mode first, Args&&... args) {
    const u64 node = format::allocate(from, sizeof(entry));
    rollback free_node([&] { format::deallocate(from, node, sizeof(entry)); });
    entry* const made = ::new (format::start(node)) entry(first);
    detail::construct_with<std::pair<const Key, T>>(from.allocator, std::addressof(made->pair),
                                                    std::forward<Args>(args)...);
    free_node.dismiss();
    return node;
  }

  /// Makes a node whose value is the result of `make_value()`.
  template <class K, std::invocable MakeValue>
  BUBBLE_HOT static u64 make_lazily(source from, lock_mode first, const K& key, MakeValue& make_value) {
    if constexpr (std::constructible_from<T, std::invoke_result_t<MakeValue&>>) {
      return make(from, first, std::piecewise_construct, std::forward_as_tuple(key),
                  std::forward_as_tuple(detail::call(make_value)));
    } else {
      // The result cannot move. A pair's constructor builds it in place if it comes from a conversion.
      struct converter {
        MakeValue& make_value;
        operator T() const { return detail::call(make_value); }
      };
      return make(from, first, std::piecewise_construct, std::forward_as_tuple(key),
                  std::forward_as_tuple(converter{make_value}));
    }
  }

  BUBBLE_HOT static void dispose(source from, u64 node) noexcept {
    if (!read(node)->lock.is_closed()) {
      detail::destroy_with(from.allocator, read(node)->pair);
    }
    format::deallocate(from, node, sizeof(entry));
  }
};

}  // namespace bubble::detail
