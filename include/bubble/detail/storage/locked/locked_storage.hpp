#pragma once

// The calls of concurrent_hash_map. Finding an entry is lock-free, as for any node; only its lock is waited for.
//
// An erase takes effect when it unlinks the entry. Whoever still gets the lock had found the entry before that, and
// counts as having come first.

#include <bubble/detail/storage/locked/locked_nodes.hpp>
#include <bubble/detail/storage/node/node_scan.hpp>

namespace bubble::detail {

/// A held lock. It needs no hazard, since an erase waits for it.
template <class Pair>
class held_lock {
 public:
  held_lock() = default;
  held_lock(const held_lock&) = delete;
  held_lock& operator=(const held_lock&) = delete;
  BUBBLE_HOT ~held_lock() { release(); }

  BUBBLE_HOT void adopt(locked_entry<Pair>* locked, u64 key_word, lock_mode kind) noexcept {
    entry_ = locked;
    word_ = key_word;
    held_ = kind;
    auto& marks = recent_thread()->held_locks;
    mark_ = marks.data();
    if (!BUBBLE_SURELY(mark_->load(relaxed) == nullptr)) {
      mark_ = std::find_if(mark_, &marks.back(), [](const auto& mark) { return mark.load(relaxed) == nullptr; });
    }
    mark_->store(locked, relaxed);
  }

  /// The caller takes over the share.
  BUBBLE_HOT lock_mode disown() noexcept {
    mark_->store(nullptr, relaxed);
    entry_ = nullptr;
    return held_;
  }

  BUBBLE_HOT void release() noexcept {
    if (locked_entry<Pair>* const locked = entry_) {
      locked->lock.unlock(disown());
    }
  }

  [[nodiscard]] BUBBLE_HOT locked_entry<Pair>* entry() const noexcept { return entry_; }
  [[nodiscard]] BUBBLE_HOT u64 word() const noexcept { return word_; }

  /// Only advice: a thread with many locks forgets some.
  static holding of_this_thread(const void* wanted) {
    holding own = holding::nothing;
    for (const auto& mark : recent_thread()->held_locks) {
      const void* const held = mark.load(relaxed);
      own = std::max(own, held == wanted ? holding::this_one : held != nullptr ? holding::another : holding::nothing);
    }
    return own;
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;

  locked_entry<Pair>* entry_ = nullptr;
  u64 word_ = 0;
  lock_mode held_ = lock_mode::none;
  atomic<const void*>* mark_ = nullptr;
};

/// `Core`'s hash is the HashCompare. Each `hold` must be empty; with `lock_mode::none` it stays so.
template <members Members, class Key, class T>
class locked_storage {
  using nodes = locked_nodes<Members, Key, T>;
  using keys = typename nodes::keys;
  using cursor = node_cursor<Members, nodes>;

 public:
  using hold_type = held_lock<std::pair<const Key, T>>;

  BUBBLE_HOT explicit locked_storage(Members& map) : map_(map) {}

  [[nodiscard]] BUBBLE_HOT memory_hooks hooks() const noexcept { return cursor::hooks_of(map_); }
  static constexpr std::size_t node_bytes() { return nodes::entry_bytes; }

  template <class K>
  BUBBLE_HOT bool find(const K& key, lock_mode mode, hold_type& hold) const {
    cursor at(map_, keys::word_of(map_, key));
    return seek_and_lock<intent::read>(at, key, mode, hold);
  }

  /// The key's word and node, which is 0 if the key is absent.
  template <class K>
  std::pair<u64, u64> node_of(const K& key) const {
    cursor at(map_, keys::word_of(map_, key));
    at.template seek<intent::read>(key);
    return {at.word(), at.node()};
  }

  /// Builds a pair from `args`, with a key equal to `key`, only if that is absent. Returns whether it inserted.
  /// `on_loss` gets the pair if a rival was first.
  template <class K, std::invocable<std::pair<const Key, T>&> OnLoss, class... Args>
  BUBBLE_HOT bool insert(const K& key, lock_mode mode, hold_type& hold, OnLoss on_loss, Args&&... args) {
    cursor at(map_, keys::word_of(map_, key));
    if (seek_and_lock<intent::insert>(at, key, mode, hold)) {
      return false;
    }
    owned<nodes> new_node(at.heap(), nodes::make(at.heap(), mode, std::forward<Args>(args)...));
    if (BUBBLE_SURELY(publish(at, new_node, mode, hold)) || insert_again(std::move(at), new_node, mode, hold)) {
      return true;
    }
    on_loss(nodes::read(new_node.get())->pair);
    return false;
  }

  /// Builds the pair first.
  template <class... Args>
  BUBBLE_HOT bool emplace(lock_mode mode, hold_type& hold, Args&&... args) {
    const std::optional<u64> early = start_on_key(args...);
    const typename nodes::heap from{map_.table.chain(), map_.allocator};
    owned<nodes> new_node(from, nodes::make(from, mode, std::forward<Args>(args)...));
    cursor at(map_, early ? *early : keys::word_of(map_, nodes::read(new_node.get())->pair.first));
    // The table's insert probes anyway, and mostly finds the key word absent.
    return BUBBLE_SURELY(publish(at, new_node, mode, hold)) || insert_again(std::move(at), new_node, mode, hold);
  }

  template <class K>
  BUBBLE_HOT bool erase(const K& key) {
    for (cursor at = start_erase(keys::word_of(map_, key)); at.seek(key);) {
      if (BUBBLE_SURELY(unlink(at))) {
        destroy(at, lock_mode::none);
        return true;
      }
    }
    return false;
  }

  /// Empties `hold`, unless it throws. False if another thread has erased the entry.
  bool erase_held(hold_type& hold) {
    cursor at = start_erase(hold.word());
    while (at.seek(sought_entry{hold.entry()}) && nodes::read(at.node()) == hold.entry()) {
      if (unlink(at)) {
        destroy(at, hold.disown());
        return true;
      }
    }
    hold.release();
    return false;
  }

  /// Calls `f(pair)` under each entry's lock, and erases the entry if that returns true. Returns how many it erased.
  template <std::predicate<std::pair<const Key, T>&> F>
  std::size_t sweep(lock_mode mode, F f) const {
    std::size_t erased = 0;
    for_each_node<nodes>(map_, [&](cursor& at) BUBBLE_INLINE_LAMBDA {
      if (hold_type hold; lock(at, mode, hold) && f(hold.entry()->pair)) {
        erased += locked_storage(map_).erase_held(hold) ? 1U : 0U;
      }
      return true;
    });
    return erased;
  }

 private:
  /// If the arguments show the key, and its copy must hash alike, its buckets are fetched while the pair is built.
  /// Returns its word.
  BUBBLE_HOT std::optional<u64> start_on_key(const std::same_as<Key> auto& key, const auto& /*value*/) const
    requires std::is_trivially_copyable_v<Key> || std::same_as<Key, std::string>
  {
    const u64 word = keys::word_of(map_, key);
    map_.table.prefetch_to_write(word);
    return word;
  }
  BUBBLE_HOT static std::optional<u64> start_on_key(const auto&... /*args*/) { return std::nullopt; }

  BUBBLE_HOT static bool lock(const cursor& at, lock_mode mode, hold_type& hold) {
    entry_lock& entry = nodes::read(at.node())->lock;
    if (!BUBBLE_SURELY(entry.try_lock(mode)) && !entry.lock(mode, hold_type::of_this_thread(nodes::read(at.node())))) {
      return false;
    }
    hold.adopt(nodes::read(at.node()), at.word(), mode);
    return true;
  }

  template <intent Purpose, class K>
  BUBBLE_HOT static bool seek_and_lock(cursor& at, const K& key, lock_mode mode, hold_type& hold) {
    bool locked = false;
    // Locking on the way saves a pin.
    const auto has_key = [&](u64 node) BUBBLE_INLINE_LAMBDA {
      if (mode != lock_mode::none && BUBBLE_SURELY(nodes::read(node)->lock.try_lock(mode))) {
        return locked = keys::equal_or_unlock(at.map(), *nodes::read(node), key, mode);
      }
      return keys::equal(at.map(), nodes::key(node), key);
    };
    for (; at.template seek<Purpose>(key, has_key); at.drop_guard()) {
      if (locked) {
        hold.adopt(nodes::read(at.node()), at.word(), mode);
        return true;
      }
      if (mode == lock_mode::none || BUBBLE_SURELY(lock(at, mode, hold))) {
        return true;
      }
    }
    return false;
  }

  BUBBLE_HOT static bool publish(cursor& at, owned<nodes>& new_node, lock_mode mode, hold_type& hold) {
    auto* const entry = nodes::read(new_node.get());
    if (!at.install(new_node)) {
      return false;
    }
    if (mode != lock_mode::none) {
      hold.adopt(entry, at.word(), mode);
    }
    return true;
  }

  BUBBLE_NOINLINE static bool insert_again(cursor at, owned<nodes>& new_node, lock_mode mode, hold_type& hold) {
    while (!seek_and_lock<intent::insert>(at, nodes::read(new_node.get())->pair.first, mode, hold)) {
      if (publish(at, new_node, mode, hold)) {
        return true;
      }
    }
    return false;
  }

  /// A destructor may erase in turn, to any depth, and a thread has only so many cells for calls.
  [[nodiscard]] BUBBLE_HOT cursor start_erase(u64 word) const {
    return {map_, word, std::is_trivially_destructible_v<std::pair<Key, T>> ? guard() : guard::for_handle(map_.self())};
  }

  BUBBLE_HOT static bool unlink(cursor& at) {
    at.keep_guard();
    return at.remove(change::erase());
  }

  /// The node has been retired, but `at` still guards it.
  BUBBLE_HOT void destroy(const cursor& at, lock_mode held) const noexcept {
    nodes::read(at.node())->lock.close(held);
    detail::destroy_with(map_.allocator, nodes::read(at.node())->pair);
  }

  Members& map_;
};

}  // namespace bubble::detail
