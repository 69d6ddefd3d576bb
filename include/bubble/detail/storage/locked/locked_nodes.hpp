#pragma once

// A node of concurrent_hash_map: a lock and a pair. An erase destroys the pair, and only the memory waits for hazards.
// So a key is compared under its entry's lock, or else under a pin.

#include <bubble/detail/storage/locked/entry_lock.hpp>
#include <bubble/detail/storage/node/node_cursor.hpp>

namespace bubble {

template <class Key>
struct hash_compare;

namespace detail {

template <class Key>
struct default_compare;

template <class Pair>
struct locked_entry {
  explicit locked_entry(lock_mode first) : lock(first) {}
  locked_entry(const locked_entry&) = delete;
  locked_entry& operator=(const locked_entry&) = delete;
  ~locked_entry() {}  // NOLINT(modernize-use-equals-default): the pair's life is managed by hand

  entry_lock lock;
  union {
    Pair pair;
  };
};

/// Seeks one entry, which the caller holds.
struct sought_entry {
  const void* entry;
};

/// The key form. Its `place` is the whole entry.
template <class Key, class T, class HashCompare>
struct key_in_pair {
  static constexpr bool is_default = [] {
    if constexpr (std::same_as<HashCompare, hash_compare<Key>>) {  // which the user may have specialised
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
  /// For other keys std::equal_to may have been specialised.
  static constexpr bool collides = !(is_default && std::integral<Key> && sizeof(Key) <= sizeof(u64));
  static constexpr bool is_copied = false;

  static constexpr std::size_t bytes_at(const void* /*address*/) { return 0; }

  BUBBLE_HOT static u64 word_of(const members auto& map, const auto& key) {
    if constexpr (!collides) {
      return mix(detail::to_bits<Key>(key), map.seed());
    } else if constexpr (is_default && requires { hash<Key>{}(key, hash_seed{}); }) {
      return hash<Key>{}(key, hash_seed{map.seed()});
    } else {
      return mix(static_cast<u64>(map.hasher.hash(key)), map.seed());
    }
  }

  BUBBLE_HOT static bool equal(const members auto& /*map*/, void* address, sought_entry sought) {
    return address == sought.entry;
  }

  /// An erased entry has no key: it left the table during the call, so the key was absent then.
  BUBBLE_HOT static bool equal(const members auto& map, void* address, const auto& key) {
    entry& found = *static_cast<entry*>(address);
    const bool alive = found.lock.pin();
    const rollback unpin([&]() BUBBLE_INLINE_LAMBDA { found.lock.unpin(); });
    return alive && map.hasher.equal(key, found.pair.first);
  }

  /// For an entry whose lock the caller holds. Releases it unless the key is equal.
  BUBBLE_HOT static bool equal_or_unlock(const members auto& map, entry& found, const auto& key, lock_mode held) {
    rollback unlock([&]() BUBBLE_INLINE_LAMBDA { found.lock.unlock(held); });
    if (!BUBBLE_SURELY(map.hasher.equal(key, found.pair.first))) {
      return false;
    }
    unlock.dismiss();
    return true;
  }
};

template <members Members, class Key, class T>
struct locked_nodes
    : node_format<Members, key_in_pair<Key, T, typename Members::hash_type>, locked_entry<std::pair<const Key, T>>> {
  using entry = locked_entry<std::pair<const Key, T>>;
  using format = node_format<Members, key_in_pair<Key, T, typename Members::hash_type>, entry>;
  using typename format::heap;

  /// Of a retired node, whose pair has gone.
  static constexpr bool runs_user_code = !format::has_pool;

  BUBBLE_HOT static void* key(u64 node) { return format::start(node); }
  BUBBLE_HOT static entry* read(u64 node) { return &format::value(node); }

  /// A locked instruction would not ask for its line until all before it had finished.
  BUBBLE_HOT static void prefetch_rest(u64 node) {
    native::prefetch_to_write(reinterpret_cast<const void*>(node));
    format::prefetch_rest(node);
  }

  template <class... Args>
  BUBBLE_HOT static u64 make(heap from, lock_mode first, Args&&... args) {
    const u64 node = format::allocate(from, sizeof(entry));
    rollback unallocate([&] { format::deallocate(from, node, sizeof(entry)); });
    entry* const made = ::new (format::start(node)) entry(first);
    detail::construct_with<std::pair<const Key, T>>(from.allocator, std::addressof(made->pair),
                                                    std::forward<Args>(args)...);
    unallocate.dismiss();
    return node;
  }

  BUBBLE_HOT static void dispose(heap from, u64 node) noexcept {
    if (!read(node)->lock.is_closed()) {
      detail::destroy_with(from.allocator, read(node)->pair);
    }
    format::deallocate(from, node, sizeof(entry));
  }
};

}  // namespace detail
}  // namespace bubble
