#pragma once

// One call's hold on a key in a map of nodes. A cursor finds the key's node and guards it, and can then put another
// node in its place. `install` and `remove` are the calls that change which node a key has.
//
// The cursor deals with a key word that has a single node. It hands one that has a list over to collisions.hpp, so that
// a call on one key need know nothing of collisions.

#include <bubble/detail/storage/node/collisions.hpp>

namespace bubble::detail {

/// What a call will do once it has found its key. This decides which cache lines are fetched ready for writing.
enum class intent { read, insert, change_in_place, replace_node };

template <fields Fields, node_kind Nodes>
class node_cursor {
  using keys = typename Nodes::keys;
  using lists = collisions<Fields, Nodes>;
  using disposal = node_disposal<Fields, Nodes>;

 public:
  /// If `protection` is empty, the cursor takes a guard when it first needs one.
  BUBBLE_HOT node_cursor(Fields& map, u64 word, guard protection = {})
      : map_(map), word_(word), guard_(std::move(protection)) {}
  // These are spelt out so that they are always inlined, which keeps the cursor in registers.
  BUBBLE_HOT node_cursor(node_cursor&& other) noexcept = default;
  BUBBLE_HOT ~node_cursor() = default;

  [[nodiscard]] BUBBLE_HOT Fields& map() const { return map_; }
  [[nodiscard]] BUBBLE_HOT typename Nodes::source source() const { return source_of(map_); }
  [[nodiscard]] BUBBLE_HOT u64 word() const { return word_; }
  /// The node that was found, or 0.
  [[nodiscard]] BUBBLE_HOT u64 node() const { return found_.node; }
  [[nodiscard]] BUBBLE_HOT bool is_in_list() const { return keys::collides && is_list(found_.payload); }
  /// The key of any node that has this cursor's key word.
  [[nodiscard]] BUBBLE_HOT decltype(auto) key_in(u64 node) const { return keys::view(map_, word_, Nodes::key(node)); }

  /// Gives away the guard, which keeps the node that was found alive.
  [[nodiscard]] BUBBLE_HOT guard take_guard() && { return std::move(guard_); }
  BUBBLE_HOT void drop_guard() { guard_ = {}; }
  /// After this, a node stays guarded even when `install` or `remove` has retired it.
  BUBBLE_HOT void keep_guard() { keeps_guard_ = true; }

  /// Finds and guards the key's node. Returns whether there is one.
  template <intent Purpose = intent::replace_node, class K>
  BUBBLE_HOT bool seek(const K& key) {
    return seek<Purpose>(key, [&](u64 node) BUBBLE_INLINE_LAMBDA { return keys::equal(map_, Nodes::key(node), key); });
  }

  /// The same, but if the key word has a single node, `has_key(node)` does the comparison.
  template <intent Purpose, class K, std::predicate<u64> HasKey>
  BUBBLE_HOT bool seek(const K& key, HasKey has_key) {
    constexpr bool writes_slot = Purpose == intent::insert || Purpose == intent::replace_node;
    const lookup seen = map_.table.template load_node<writes_slot>(word_, guard_, disposal::hooks_of(map_));
    found_ = {seen.payload, seen.payload};
    migrating_ = seen.migrating;
    if (seen.payload == 0) {
      return false;
    }
    BUBBLE_ASSUME(guard_);
    if constexpr (Purpose >= intent::change_in_place) {
      Nodes::prefetch_to_change(seen.payload);
    }
    if constexpr (keys::collides) {
      Nodes::prefetch_rest(seen.payload);
      if (!BUBBLE_SURELY(!is_list(seen.payload))) {
        found_ = lists::seek_key(map_, word_, guard_.pointer(), key);
        return found_.node != 0;
      }
      if (!BUBBLE_SURELY(has_key(seen.payload))) {
        found_.node = 0;
        return false;
      }
    }
    return true;
  }

  /// Finds and guards the first node of a key word that a scan has yielded. Returns how many indices the key word has.
  BUBBLE_HOT std::size_t seek_first(const scanned_key& at) {
    const lookup seen = map_.table.try_load_node(at, hazard());
    const u64 payload = BUBBLE_SURELY(seen) ? seen.payload : lists::load(map_, word_, guard_.pointer());
    found_ = {payload, payload};
    return BUBBLE_SURELY(!is_in_list()) ? 1 : seek_index(0);
  }

  /// The same for any index, at which there may be no node.
  BUBBLE_HOT std::size_t seek_index(std::size_t index) {
    std::size_t length = 0;
    found_ = lists::seek_index(map_, word_, hazard(), index, length);
    return length;
  }

  /// Guards a node that is not yet published, as though it had been found.
  BUBBLE_HOT void adopt(u64 node) {
    found_.node = node;
    if (guard_) {
      guard_.pointer().set(hazard_for(node));  // the CAS that publishes the node publishes this too
    }
  }

  /// Puts `new_node` in the place of the node that was found, or inserts it if none was. Returns false if another
  /// thread has changed the key since it was sought. The caller then still owns the node, and may seek and try again.
  BUBBLE_HOT bool install(owned_node<Nodes>& new_node) {
    if (!replace_found(new_node.get(), 0)) {
      return false;
    }
    new_node.release();
    return true;
  }

  /// Takes the node that was found out of the table. Returns false if it has gone already.
  BUBBLE_HOT bool remove(int size_change = -1) { return replace_found(0, size_change); }

  /// Erases the key that was found together with all the others in its list: see collisions::remove_list.
  template <std::invocable<u64> Finish>
  std::size_t remove_list(Finish finish) {
    return lists::remove_list(map_, word_, finish);
  }

  /// A write that changed a node in place has not touched the table, but it must still do its part of a migration.
  BUBBLE_HOT void help_if_migrating() {
    if (migrating_) [[unlikely]] {
      map_.table.help_after_write(disposal::hooks_of(map_));
    }
  }

 private:
  BUBBLE_HOT hazard_pointer hazard() {
    if (!guard_) {
      guard_ = guard::for_call(map_.self());
    }
    return guard_.pointer();
  }

  BUBBLE_HOT bool replace_found(u64 new_node, int size_change) {
    const memory_hooks hooks = disposal::hooks_of(map_);
    if (found_.payload == 0) {
      return !map_.table.insert(word_, new_node, hooks);
    }
    const auto unlink = [&]() BUBBLE_INLINE_LAMBDA {
      const change next = new_node != 0 ? change::assign(new_node) : change::remove(size_change);
      if (!BUBBLE_SURELY(map_.table.compare_exchange(word_, found_.node, next, hooks))) {
        return false;
      }
      if (!keeps_guard_) {
        drop_guard();  // a destructor may suspend its fiber, and a thread has only so many hazard pointers for calls
      }
      return true;
    };
    const bool is_alone = !keys::collides || BUBBLE_SURELY(found_.payload == found_.node);
    if (is_alone && BUBBLE_SURELY(disposal::unlink_and_retire(map_, found_.node, unlink))) {
      return true;
    }
    // Even a node that was alone may have been joined by another key since.
    if constexpr (keys::collides) {
      guard held = keeps_guard_ ? guard() : std::move(guard_);  // passing `guard_` would force the cursor into memory
      const bool done = lists::install(map_, word_, found_, held, new_node, size_change);
      if (!keeps_guard_) {
        guard_ = std::move(held);
      }
      return done;
    } else {
      return false;
    }
  }

  Fields& map_;
  u64 word_;
  guard guard_;  ///< guards the node that was found, or else the payload
  found_node found_;
  bool migrating_ = false;
  bool keeps_guard_ = false;
};

}  // namespace bubble::detail
