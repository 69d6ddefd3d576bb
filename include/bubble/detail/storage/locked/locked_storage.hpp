#pragma once

// The storage of concurrent_hash_map. It finds an entry as node storage does, with no lock, and waits only for that
// entry's own lock.
//
// An insert publishes its node already locked. An erase takes effect when it unlinks the node. A thread that still gets
// the lock afterwards had found the node before that, and counts as having come first.

#include <bubble/detail/storage/locked/held_lock.hpp>
#include <bubble/detail/storage/locked/locked_iterator.hpp>
#include <bubble/detail/storage/node/node_scan.hpp>
#include <bubble/detail/storage/shared/moved_arguments.hpp>

namespace bubble::detail {

/// A call that takes a `mode` and a `result` leaves the lock of the key's entry in `result`, which must be empty. With
/// `lock_mode::none` it takes no lock. The hash of `Fields` is the HashCompare.
template <fields Fields, class Key, class T>
class locked_storage {
  using pair = std::pair<const Key, T>;
  using nodes = locked_nodes<Fields, Key, T>;
  using keys = typename nodes::keys;
  using cursor = node_cursor<Fields, nodes>;

 public:
  using fields_type = Fields;
  using key_type = Key;

  static constexpr std::size_t node_bytes() { return nodes::least_bytes; }
  static constexpr entry_format format() { return {.key_in_word = false, .in_node = true}; }
  BUBBLE_HOT static void prefetch_node(u64 node) { nodes::prefetch(node); }

  BUBBLE_HOT explicit locked_storage(Fields& map) : map_(map) {}

  template <class K>
  [[nodiscard]] BUBBLE_HOT u64 word_of(const K& key) const {
    return keys::word_of(map_, key);
  }

  [[nodiscard]] BUBBLE_HOT memory_hooks hooks() const noexcept { return node_disposal<Fields, nodes>::hooks_of(map_); }

  template <class K>
  BUBBLE_HOT bool find(const K& key, lock_mode mode, held_lock<pair>& result) const {
    return find_by_word(word_of(key), key, mode, result);
  }

  /// If `key` is absent, inserts it with a value built from `args`. Returns whether it did.
  template <class K, class... Args>
  BUBBLE_HOT bool try_emplace(lock_mode mode, held_lock<pair>& result, K&& key, Args&&... args) {
    return insert(mode, result, [](T& /*lost*/) {}, std::forward<K>(key), std::forward<Args>(args)...);
  }

  /// Returns whether it inserted.
  template <class K, class M>
  BUBBLE_HOT bool insert_or_assign(K&& key, M&& value) {
    // After a lost race the argument may be spent, even if it is only a raw pointer, which the value now owns. So the
    // value that was built from it must stand in. If that cannot be assigned, it is built from a copy.
    constexpr bool stands_in = !returnable<T, M> && std::is_move_assignable_v<T>;
    using passed = std::conditional_t<survive_loss<M> || stands_in, M, M&>;
    held_lock<pair> held;
    const auto on_loss = [&](T& lost) {
      if constexpr (stands_in) {
        held.entry()->pair.second = std::move(lost);
        held.release();
      }
    };
    if (insert(lock_mode::writer, held, on_loss, std::forward<K>(key), std::forward<passed>(value))) {
      return true;
    }
    if (!stands_in || held.entry() != nullptr) {
      held.entry()->pair.second = std::forward<M>(value);  // NOLINT(bugprone-use-after-move): it was not used up
    }
    return false;
  }

  /// If `key` is absent, takes its gate from `gates`, which is a `key_gates`, and inserts it with the value `make()`.
  /// Returns whether it did.
  template <class Gates, class K, std::invocable Make>
  BUBBLE_HOT bool lazy_insert(Gates& gates, lock_mode mode, held_lock<pair>& result, const K& key, Make& make) {
    const u64 word = word_of(key);
    return !BUBBLE_SURELY(find_by_word(word, key, mode, result)) &&
           insert_behind_gate(gates, mode, result, word, key, make);
  }

  /// Builds the pair first, and then inserts it if its key is absent.
  template <class... Args>
  BUBBLE_HOT bool emplace(lock_mode mode, held_lock<pair>& result, Args&&... args) {
    const std::optional<u64> early = detail::word_shown_by<Key>(*this, args...);
    owned_node<nodes> new_node(source_of(map_), nodes::make(source_of(map_), mode, std::forward<Args>(args)...));
    const Key& key = nodes::read(new_node.get())->pair.first;
    // There is no need to seek first, since the table's insert probes anyway.
    cursor at(map_, early ? *early : word_of(key));
    return BUBBLE_SURELY(publish(at, new_node, mode, result)) ||
           insert_again(std::move(at), key, new_node, mode, result);
  }

  template <class K>
  BUBBLE_HOT bool erase(const K& key) {
    for (cursor at = cursor_to_erase(word_of(key)); at.seek(key);) {
      if (BUBBLE_SURELY(at.remove())) {
        destroy_pair(at.node(), lock_mode::none);
        return true;
      }
    }
    return false;
  }

  /// Erases the entry that is held, and empties `held` unless it throws. Returns false if another thread was first.
  bool erase_held(held_lock<pair>& held) {
    cursor at = cursor_to_erase(held.word());
    while (at.seek(sought_entry{held.entry()}) && nodes::read(at.node()) == held.entry()) {
      if (at.remove()) {
        destroy_pair(at.node(), held.disown());
        return true;
      }
    }
    held.release();
    return false;
  }

  /// Calls `pred(pair)` under each entry's lock, and erases the entry if that returns true. Returns how many it erased.
  template <std::predicate<pair&> Pred>
  std::size_t erase_all_if(lock_mode mode, Pred pred) {
    std::size_t erased = 0;
    for_each_node<nodes>(map_, [&](cursor& at) BUBBLE_INLINE_LAMBDA {
      erased += erase_found_if(at, mode, pred);
      return true;
    });
    return erased;
  }

  std::size_t clear() {
    std::size_t erased = 0;
    for_each_node<nodes>(map_, [&](cursor& at) {
      erased += at.is_in_list() ? at.remove_list([&](u64 node) { destroy_pair(node, lock_mode::none); })
                                : erase_found_if(at, lock_mode::writer, [](const pair& /*entry*/) { return true; });
      return true;
    });
    return erased;
  }

  // The rest take no lock, so no other thread may insert or erase meanwhile.

  template <class Value>
  [[nodiscard]] locked_range<Value> range(std::size_t grain) const {
    // Without this test, begin() would read the whole of an empty table.
    return {map_.table.chain().size() == 0 ? nullptr : map_.table.table_at_rest(hooks()), grain};
  }

  template <class K>
  [[nodiscard]] locked_iterator<pair> iterator_to(const K& key) const {
    table* const t = map_.table.table_at_rest(hooks());
    cursor at(map_, word_of(key));
    if (!at.template seek<intent::read>(key)) {
      return {};
    }
    return locked_iterator<pair>::at_node(*t, map_.table.location_of(*t, at.word()), at.node());
  }

  void copy_entries_of(Fields& source) {
    for (held_lock<pair> none; const pair& entry : locked_storage(source).template range<const pair>(1)) {
      emplace(lock_mode::none, none, entry.first, entry.second);
    }
  }

  /// As in TBB, the source keeps its entries, with their values moved from.
  void move_entries_of(Fields& source) {
    for (held_lock<pair> none; pair & entry : locked_storage(source).template range<pair>(1)) {
      emplace(lock_mode::none, none, entry.first, std::move(entry.second));
    }
  }

 private:
  /// The arguments of a value are as they were after a lost race, since they were left intact or can be moved back.
  template <class... Args>
  static constexpr bool survive_loss = returnable<T, Args...> || (left_intact<Args> && ...);

  template <class K>
  BUBBLE_HOT bool find_by_word(u64 word, const K& key, lock_mode mode, held_lock<pair>& result) const {
    cursor at(map_, word);
    return seek_and_lock<intent::read>(at, key, mode, result);
  }

  /// Does what `try_emplace` does. If a rival is first after all, the arguments go back as moved_arguments.hpp
  /// describes, and then `on_loss` gets the value that was built.
  template <std::invocable<T&> OnLoss, class K, class... Args>
  BUBBLE_HOT bool insert(lock_mode mode, held_lock<pair>& result, OnLoss on_loss, K&& key, Args&&... args) {
    cursor at(map_, word_of(key));
    if (seek_and_lock<intent::insert>(at, key, mode, result)) {
      return false;
    }
    owned_node<nodes> new_node(at.source(), nodes::make(at.source(), mode, std::piecewise_construct,
                                                        std::forward_as_tuple(std::forward<K>(key)),
                                                        std::forward_as_tuple(std::forward<Args>(args)...)));
    if (BUBBLE_SURELY(publish(at, new_node, mode, result))) {
      return true;
    }
    // NOLINTBEGIN(bugprone-use-after-move): what has been moved from is only assigned to
    pair& built = nodes::read(new_node.get())->pair;
    constexpr bool key_is_usable = seeks_by_argument<K, Key> && survive_loss<Args...>;
    const auto& sought = detail::either<key_is_usable>(key, built.first);
    if (insert_again(std::move(at), sought, new_node, mode, result, moved_into<T, Args...>(built.second, args...))) {
      return true;
    }
    if constexpr (survive_loss<Args...>) {  // otherwise the key argument may have gone with the value
      moved_into<Key, K>(built.first, key).give_back();
    }
    // NOLINTEND(bugprone-use-after-move)
    on_loss(built.second);
    return false;
  }

  /// Ties a half of an unpublished pair to the arguments that it was built from. Even the key may be moved back out,
  /// since nobody looks at it afterwards.
  template <class Stored, class... Args>
  static auto moved_into(const Stored& stored, Args&... args) {
    return moved_argument<Stored, returnable<Stored, Args...>>(
        const_cast<std::remove_cv_t<Stored>*>(std::addressof(stored)), args...);
  }

  /// For a `lazy_insert` that has missed. While `make` runs it holds the gate and nothing else, not even a hazard
  /// pointer, so such calls may nest to any depth. It never waits for an entry while it holds the gate, since readers
  /// at the gate could not pass it as they may pass a waiting writer.
  template <class Gates, class K, std::invocable Make>
  BUBBLE_NOINLINE bool insert_behind_gate(Gates& gates, lock_mode mode, held_lock<pair>& result, u64 word, const K& key,
                                          Make& make) {
    held_lock<pair> none;
    do {
      typename Gates::held_gate gate(gates, map_.hasher, word, key);
      if (find_by_word(word, key, lock_mode::none, none)) {
        continue;
      }
      owned_node<nodes> new_node(source_of(map_), nodes::make_lazily(source_of(map_), mode, key, make));
      result.release();  // `make` may have used the caller's accessor
      cursor at(map_, word);
      while (!at.template seek<intent::insert>(key)) {
        if (publish(at, new_node, mode, result)) {
          return true;
        }
      }
      // An insert that takes no gate has been first. If its entry is erased in time, the value can still be used.
      gate.release();
      return insert_again(std::move(at), key, new_node, mode, result);
    } while (!find_by_word(word, key, mode, result));
    return false;
  }

  /// Waits for the lock of the node that was found. Returns false if the entry is erased first.
  BUBBLE_HOT static bool lock(const cursor& at, lock_mode mode, held_lock<pair>& result) {
    entry_lock& entry = nodes::read(at.node())->lock;
    if (!BUBBLE_SURELY(entry.try_lock(mode)) &&
        !entry.lock(mode, read_locks_on(at.word()).load(std::memory_order_relaxed) != 0)) {
      return false;
    }
    result.adopt(nodes::read(at.node()), at.word(), mode);
    return true;
  }

  /// Returns whether the key is present. It never waits for the lock of an entry that has some other key.
  template <intent Purpose, class K>
  BUBBLE_HOT static bool seek_and_lock(cursor& at, const K& key, lock_mode mode, held_lock<pair>& result) {
    bool locked = false;
    // If the lock is free, the key is compared under it, which saves a pin.
    const auto has_key = [&](u64 node) BUBBLE_INLINE_LAMBDA {
      if (mode != lock_mode::none && BUBBLE_SURELY(nodes::read(node)->lock.try_lock(mode))) {
        return locked = keys::equal_or_unlock(at.map(), *nodes::read(node), key, mode);
      }
      return keys::equal(at.map(), nodes::key(node), key);
    };
    for (; at.template seek<Purpose>(key, has_key); at.drop_guard()) {
      if (locked) {
        result.adopt(nodes::read(at.node()), at.word(), mode);
        return true;
      }
      if (mode == lock_mode::none || BUBBLE_SURELY(lock(at, mode, result))) {
        return true;
      }
    }
    return false;
  }

  BUBBLE_HOT static bool publish(cursor& at, owned_node<nodes>& new_node, lock_mode mode, held_lock<pair>& result) {
    auto* const entry = nodes::read(new_node.get());
    if (!at.install(new_node)) {
      return false;
    }
    if (mode != lock_mode::none) {
      result.adopt(entry, at.word(), mode);
    }
    return true;
  }

  /// For an insert whose first attempt has failed. Returns whether it inserted. The caller has its `value` back while
  /// the key is sought, since the key may be a part of it.
  template <class K, bool Returns = false>
  BUBBLE_NOINLINE static bool insert_again(cursor at, const K& key, owned_node<nodes>& new_node, lock_mode mode,
                                           held_lock<pair>& result,
                                           moved_argument<T, Returns> value = moved_argument<T, false>(nullptr)) {
    for (value.give_back(); !seek_and_lock<intent::insert>(at, key, mode, result); value.give_back()) {
      value.take_again();
      if (publish(at, new_node, mode, result)) {
        return true;
      }
    }
    return false;
  }

  /// The node must stay guarded while its pair is destroyed. That destructor may erase in turn, to any depth, so it
  /// must not use up one of the thread's few hazard pointers for calls.
  [[nodiscard]] BUBBLE_HOT cursor cursor_to_erase(u64 word) const {
    cursor at(map_, word, std::is_trivially_destructible_v<pair> ? guard() : guard::for_handle(map_.self()));
    at.keep_guard();
    return at;
  }

  /// Waits for the other users of an entry that this thread has unlinked, and destroys its pair.
  BUBBLE_HOT void destroy_pair(u64 node, lock_mode held) const noexcept {
    nodes::read(node)->lock.close(held);
    detail::destroy_with(map_.allocator, nodes::read(node)->pair);
  }

  template <std::predicate<pair&> Pred>
  BUBBLE_HOT std::size_t erase_found_if(const cursor& at, lock_mode mode, Pred&& pred) {
    held_lock<pair> held;
    return lock(at, mode, held) && pred(held.entry()->pair) && erase_held(held) ? 1 : 0;
  }

  Fields& map_;
};

/// concurrent_hash_map has no KeyEqual, since its HashCompare does that job too.
struct no_equality {};

/// The `storage_choice` of concurrent_hash_map.
template <class Key, class T, class HashCompare, class Allocator, layout L>
struct locked_storage_for {
  using fields_type = map_fields<HashCompare, no_equality, Allocator, L>;
  /// An iterator is a location in the table, and must stay valid across lookups and erases. So those may move no key.
  static constexpr migration_helpers helpers = migration_helpers::inserts;

  struct chosen {
    using type = locked_storage<fields_type, Key, T>;
  };
};

}  // namespace bubble::detail
