#pragma once

// One call's place in a map of nodes: it finds and guards a key's node, and puts another in its place. Every kind of
// node writes through `commit`, and only this file knows of collisions.

#include <bubble/detail/memory/bag.hpp>
#include <bubble/detail/storage/node/collision_list.hpp>
#include <bubble/detail/storage/shared/moved_arguments.hpp>

namespace bubble::detail {

/// Which lines a call should fetch ready for writing.
enum class intent { read, insert, change_in_place, relink };

template <members Members, node_kind Nodes>
class node_cursor {
  using keys = typename Nodes::keys;
  using allocator_type = typename Members::allocator_type;

 public:
  /// Without a guard, it takes one when it has something to protect.
  BUBBLE_HOT node_cursor(Members& map, u64 word, guard protection = {})
      : map_(map), word_(word), guard_(std::move(protection)) {}
  // Spelt out so that they are always inlined, which keeps the members in registers.
  BUBBLE_HOT node_cursor(node_cursor&& other) noexcept = default;
  BUBBLE_HOT ~node_cursor() = default;

  BUBBLE_HOT static memory_hooks hooks_of(Members& map) noexcept { return {&functions, std::addressof(map.allocator)}; }
  [[nodiscard]] BUBBLE_HOT typename Nodes::heap heap() const { return {map_.table.chain(), map_.allocator}; }

  /// The node that was found, or 0.
  [[nodiscard]] BUBBLE_HOT u64 node() const { return node_; }
  [[nodiscard]] BUBBLE_HOT u64 word() const { return word_; }
  /// The key in a node of this key word.
  [[nodiscard]] BUBBLE_HOT decltype(auto) key_in(u64 node) const { return keys::view(map_, word_, Nodes::key(node)); }
  /// Keeps the node that was found alive.
  [[nodiscard]] BUBBLE_HOT guard take_guard() && { return std::move(guard_); }

  BUBBLE_HOT void drop_guard() { guard_ = {}; }

  /// From now on a node stays guarded after `commit` or `remove` has retired it.
  BUBBLE_HOT void keep_guard() { keeps_guard_ = true; }

  /// Finds and guards the key's node.
  template <intent Purpose = intent::relink, class K>
  BUBBLE_HOT bool seek(const K& key) {
    return seek<Purpose>(key, [&](u64 node) BUBBLE_INLINE_LAMBDA { return keys::equal(map_, Nodes::key(node), key); });
  }

  /// The same, but `has_key(node)` compares the key of a node that is in no list.
  template <intent Purpose, class K, std::predicate<u64> HasKey>
  BUBBLE_HOT bool seek(const K& key, HasKey has_key) {
    constexpr bool writes = Purpose == intent::insert || Purpose == intent::relink;
    const lookup seen = map_.table.template load_node<writes>(word_, guard_, hooks_of(map_));
    where_ = seen.position;
    node_ = payload_ = seen.payload;
    migrating_ = seen.migrating;
    if (node_ == 0) {
      return false;
    }
    BUBBLE_ASSUME(guard_);
    if constexpr (Purpose >= intent::change_in_place) {
      Nodes::prefetch_to_change(seen.payload);
    }
    if constexpr (keys::collides) {
      Nodes::prefetch_rest(seen.payload);
      if (!BUBBLE_SURELY(!is_list(seen.payload))) {
        const found match = seek_in_list(map_, word_, guard_.pointer(), key);
        node_ = match.node;
        payload_ = match.payload;
        return node_ != 0;
      }
      if (!BUBBLE_SURELY(has_key(seen.payload))) {
        node_ = 0;
        return false;
      }
    }
    return true;
  }

  /// Takes a node that is not yet published for the one that was found.
  BUBBLE_HOT void adopt(u64 node) {
    node_ = node;
    if (guard_) {
      guard_.pointer().set(hazard_for(node));  // published with the node
    }
  }

  /// Starts on the key's buckets, for a call that has other work to do before it seeks.
  BUBBLE_HOT void prefetch() const { map_.table.prefetch_to_write(word_); }

  /// Finds and guards the first node of a key word that a scan has yielded. Returns the length of its list.
  BUBBLE_HOT std::size_t seek_first(scanned_slot at) {
    lookup seen = map_.table.try_load_node(at, cell());
    if (!BUBBLE_SURELY(seen)) {
      seen = map_.table.load_node(word_, cell(), hooks_of(map_));
    }
    node_ = payload_ = seen ? seen.payload : 0;
    where_ = seen.position;
    return !keys::collides || BUBBLE_SURELY(!is_list(payload_)) ? 1 : seek_index(0);
  }

  /// The same for any index, at which there may be no node.
  BUBBLE_HOT std::size_t seek_index(std::size_t index) {
    std::size_t length = 0;
    const found match = seek_index(map_, word_, cell(), index, length);
    node_ = match.node;
    payload_ = match.payload;
    return length;
  }

  /// Puts `fresh` in the place of the node that was found; either may be missing. False if that node has gone, or if
  /// none was found and the key word has changed; `fresh` is then kept for another try.
  BUBBLE_HOT bool install(owned<Nodes>& new_node) {
    if (!install(new_node.get(), change::erase())) {
      return false;
    }
    new_node.rename(0);
    return true;
  }

  /// Takes the node that was found out of the table. `how` says whether that counts towards size().
  BUBBLE_HOT bool remove(change how) { return install(0, how); }

  /// For a write that changed a node in place: it owes a migration its help, as other writes do.
  BUBBLE_HOT void help_if_migrating() {
    if (migrating_) [[unlikely]] {
      map_.table.help(hooks_of(map_));
    }
  }

  [[nodiscard]] BUBBLE_HOT Members& map() const { return map_; }

 private:
  struct found {
    u64 payload;
    u64 node;
  };

  BUBBLE_HOT hazard_pointer cell() {
    if (!BUBBLE_SURELY(guard_)) {
      guard_ = guard::for_call(map_.self());
    }
    return guard_.pointer();
  }

  static u64 load(Members& map, u64 word, hazard_pointer cell) {
    const lookup seen = map.table.load_node(word, cell, hooks_of(map));
    return seen ? seen.payload : 0;
  }

  /// A member is retired only after its list has left the table: the Member before list invariant.
  static bool protect_member(Members& map, u64 word, u64 list, u64 member, hazard_pointer cell) {
    map.self().protect(cell, hazard_for(member));
    if (const lookup seen = map.table.load(word, hooks_of(map)); !seen || seen.payload != list) {
      note(event::list_changed);
      return false;
    }
    return true;
  }

  BUBBLE_NOINLINE static found seek_index(Members& map, u64 word, hazard_pointer cell, std::size_t index,
                                          std::size_t& length) {
    const guard list_guard = guard::for_call(map.self());
    for (;;) {
      const u64 list = load(map, word, list_guard.pointer());
      length = members_of(list).size();
      if (index >= length) {
        return {list, 0};
      }
      if (const u64 member = members_of(list)[index]; protect_member(map, word, list, member, cell)) {
        return {list, member};
      }
    }
  }

  /// Leaves `cell` guarding the key's node or, if there is none, the list that shows it.
  template <class K>
  BUBBLE_NOINLINE static found seek_in_list(Members& map, u64 word, hazard_pointer cell, const K& key) {
    const guard list_guard = guard::for_call(map.self());
    for (;;) {
      const u64 list = load(map, word, list_guard.pointer());
      bool current = true;
      for (const u64 member : members_of(list)) {
        if (member == 0) {
          continue;
        }
        if (current = protect_member(map, word, list, member, cell); !current) {
          break;
        }
        if (keys::equal(map, Nodes::key(member), key)) {
          return {list, member};
        }
      }
      if (current && (list == 0 || protect_member(map, word, list, list, cell))) {
        return {list, 0};
      }
    }
  }

  /// A *plain* node needs only to be freed, which any map's writes can do. So it waits in the runtime's bags for its
  /// size class, where its dead bytes follow the number of writers and not of maps. For any other node the shape has no
  /// class.
  BUBBLE_HOT static block_shape plain_shape(u64 node) {
    if constexpr (Nodes::runs_user_code || Nodes::has_extra) {
      return {0, 0, size_classes};
    } else {
      return Nodes::shape_of(Nodes::bytes_with_key(node));
    }
  }

  BUBBLE_HOT static void free_plain(runtime_state& runtime, u64 node, block_shape shape) {
    void* const block = reinterpret_cast<void*>(node);
    sanitizer::acquire(sanitizer::last_use(block));
    free_block(runtime, block, shape);
  }

  BUBBLE_HOT bool install(u64 new_node, change removal) {
    const memory_hooks hooks = hooks_of(map_);
    if (payload_ == 0) {
      return !map_.table.insert(word_, new_node, hooks);
    }
    if (!keys::collides || BUBBLE_SURELY(payload_ == node_)) {
      const block_shape plain = plain_shape(node_);
      const bool is_plain = plain.size_class != size_classes;
      runtime_state& runtime = *map_.table.chain().runtime;
      retirement retired(is_plain ? runtime.plain_nodes[plain.size_class] : map_.table.chain(), 1,
                         is_plain ? memory_hooks{&plain_hooks, nullptr} : hooks);
      if (BUBBLE_SURELY(map_.table.compare_exchange_at(where_, word_, node_,
                                                       new_node != 0 ? change::assign(new_node) : removal, hooks))) {
        if (!keeps_guard_) {
          drop_guard();  // the destructors may suspend, and a thread has only so many cells for calls
        }
        retired.retire<Nodes::runs_user_code>(node_, [&](u64 ready) BUBBLE_INLINE_LAMBDA {
          is_plain ? free_plain(runtime, ready, plain) : dispose(map_.table.chain(), hooks.allocator, ready);
        });
        return true;
      }
    }
    if constexpr (keys::collides) {
      guard held = keeps_guard_ ? guard() : std::move(guard_);  // so that this object's address is not taken
      const bool done = install_in_list(map_, word_, {payload_, node_}, held, new_node, removal);
      if (!keeps_guard_) {
        guard_ = std::move(held);
      }
      return done;
    } else {
      return false;
    }
  }

  /// A change to a neighbour does not send the caller round again, since its own callback may have made it.
  BUBBLE_NOINLINE static bool install_in_list(Members& map, u64 word, found at, guard& held, u64 new_node,
                                              change removal) {
    if (at.node == 0) {
      return map.table.admit_collision(word, at.payload, hooks_of(map)) &&
             swap_list(map, word, at, held, new_node, removal);
    }
    const guard list_guard = guard::for_call(map.self());
    for (;; note(event::list_changed)) {
      at.payload = load(map, word, list_guard.pointer());
      if (std::ranges::count(members_of(at.payload), at.node) == 0) {
        return false;
      }
      if (swap_list(map, word, at, held, new_node, removal)) {
        return true;
      }
    }
  }

  /// An erase must work when memory has run out. Reclaiming first returns the lists that earlier erases have borrowed.
  static void* allocate_to_erase(Members& map, std::size_t bytes) {
    BUBBLE_TRY { return detail::allocate_list<allocator_type>({map.table.chain(), map.allocator}, bytes); }
    BUBBLE_CATCH_ALL {}
    map.table.chain().reclaim(hooks_of(map));
    return borrow_block(*map.table.chain().runtime, bytes);
  }

  static bool swap_list(Members& map, u64 word, found at, guard& held, u64 new_node, change removal) {
    const typename Nodes::heap from{map.table.chain(), map.allocator};
    const u64 list = detail::make_list(at.payload, at.node, new_node, [&](std::size_t bytes) {
      return new_node != 0 ? detail::allocate_list(from, bytes) : allocate_to_erase(map, bytes);
    });
    rollback unlist([&] { list != 0 ? detail::free_list_copy(from, list) : void(); });
    retirement retired(map.table.chain(), 2, hooks_of(map));
    if (!map.table.compare_exchange(word, at.payload, list != 0 ? change::assign(list) : removal, hooks_of(map))) {
      return false;
    }
    unlist.dismiss();
    // A long list counts for many nodes, or thousands of its copies would wait for one fence.
    recent_thread()->retires += members_of(at.payload).size() / 16;
    held = {};
    if (at.node == 0) {
      map.table.count_insert();
    } else if (new_node == 0 && list != 0 && removal.what == change::action::erase) {
      map.table.count_erase();
    }
    is_list(at.payload) ? retired.retire_both(at.payload, at.node) : retired.retire_both(at.node, 0);
    return true;
  }

  BUBBLE_HOT static void dispose(map_memory& memory, void* allocator, u64 node) noexcept {
    sanitizer::acquire(sanitizer::last_use(hazard_for(node)));
    const typename Nodes::heap from{memory, *static_cast<const allocator_type*>(allocator)};
    keys::collides&& is_list(node) ? detail::free_list_copy(from, node) : Nodes::dispose(from, node);
  }

  static void dispose_all(map_memory& memory, void* allocator, u64 payload) noexcept {
    if (is_list(payload)) {
      for (const u64 member : members_of(payload)) {
        member != 0 ? dispose(memory, allocator, member) : void();
      }
    }
    dispose(memory, allocator, payload);
  }

  static constexpr memory_hooks::functions functions{.allocate = table_hooks<allocator_type>.allocate,
                                                     .deallocate = table_hooks<allocator_type>.deallocate,
                                                     .standard = standard_allocator<allocator_type>,
                                                     .dispose = dispose,
                                                     .dispose_all = dispose_all};

  Members& map_;
  u64 word_;
  guard guard_;      ///< of `node_`, or if there is none of `payload_`
  u64 payload_ = 0;  ///< what the table held for the key word: a node, a list or 0
  u64 node_ = 0;
  unsigned where_ = 0;
  bool migrating_ = false;
  bool keeps_guard_ = false;
};

}  // namespace bubble::detail
