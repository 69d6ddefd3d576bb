#pragma once

// The general path of a node_cursor: finding, replacing and erasing a key whose key word has a collision list. With a
// good hash none of this ever runs, so none of it is inlined.

#include <bubble/detail/storage/node/node_disposal.hpp>

namespace bubble::detail {

/// What a search of one key word has found.
struct found_node {
  u64 payload = 0;  ///< what the table held for the key word: a node, a list or 0
  u64 node = 0;     ///< the node that was sought, or 0
};

template <fields Fields, node_kind Nodes>
class collisions {
 public:
  /// Looks a key word up, and leaves `hazard` guarding its payload. Returns 0 if it is absent.
  BUBBLE_HOT static u64 load(Fields& map, u64 word, hazard_pointer hazard) {
    return map.table.load_node(word, hazard, hooks_of(map)).payload;
  }

  /// Finds the member at an index, and leaves `hazard` guarding it. Sets `length` to that of the list.
  BUBBLE_NOINLINE static found_node seek_index(Fields& map, u64 word, hazard_pointer hazard, std::size_t index,
                                               std::size_t& length) {
    const guard list_guard = guard::for_call(map.self());
    for (;;) {
      const u64 list = load(map, word, list_guard.pointer());
      length = members_of(list).size();
      if (index >= length) {
        return {list, 0};
      }
      if (const u64 member = members_of(list)[index]; protect_member(map, word, list, member, hazard)) {
        return {list, member};
      }
    }
  }

  /// Finds a key's node, and leaves `hazard` guarding it. If there is none, it guards the list instead, since an insert
  /// will go on to copy that.
  template <class K>
  BUBBLE_NOINLINE static found_node seek_key(Fields& map, u64 word, hazard_pointer hazard, const K& key) {
    const guard list_guard = guard::for_call(map.self());
    for (;;) {
      const u64 list = load(map, word, list_guard.pointer());
      bool current = true;
      for (const u64 member : members_of(list)) {
        if (member == 0) {
          continue;
        }
        if (current = protect_member(map, word, list, member, hazard); !current) {
          break;
        }
        if (Nodes::keys::equal(map, Nodes::key(member), key)) {
          return {list, member};
        }
      }
      if (current && (list == 0 || protect_member(map, word, list, list, hazard))) {
        return {list, 0};
      }
    }
  }

  /// Does what node_cursor::install does, by publishing a changed copy of the list. If only some other member has
  /// changed meanwhile, it tries again by itself. The caller must not go round again for that, since its own callback
  /// may have made the change, and would do so for ever.
  BUBBLE_NOINLINE static bool install(Fields& map, u64 word, found_node at, guard& held, u64 new_node,
                                      int size_change) {
    if (at.node == 0) {
      return map.table.admit_collision(word, at.payload, hooks_of(map)) &&
             publish_copy(map, word, at, held, new_node, 1);
    }
    const guard list_guard = guard::for_call(map.self());
    for (;; note(event::list_changed)) {
      at.payload = load(map, word, list_guard.pointer());
      if (index_of(members_of(at.payload), at.node) == members_of(at.payload).size()) {
        return false;
      }
      if (publish_copy(map, word, at, held, new_node, size_change)) {
        return true;
      }
    }
  }

  /// Erases all the keys of a list by one CAS, where erasing them one by one would copy the list for each. It calls
  /// `finish(node)` for each before that can be disposed of. Returns how many keys it erased.
  template <std::invocable<u64> Finish>
  BUBBLE_NOINLINE static std::size_t remove_list(Fields& map, u64 word, Finish finish) {
    const guard list_guard = guard::for_call(map.self());
    for (;; note(event::list_changed)) {
      const u64 list = load(map, word, list_guard.pointer());
      if (!is_list(list)) {
        return 0;
      }
      const std::span<const u64> members = members_of(list);
      retirement retired(map.table.chain(), static_cast<unsigned>(members.size()) + 1, hooks_of(map));
      if (!map.table.compare_exchange(word, list, change::remove(0), hooks_of(map))) {
        continue;
      }
      note(event::list_removed);
      std::size_t erased = 0;
      for (const u64 member : members) {
        if (member != 0) {
          retired.retire_at_end(member);
          if (Nodes::mark_erased(member)) {
            map.table.count_erase();
            ++erased;
          }
        }
      }
      retired.retire_at_end(list);
      for (const u64 member : members) {
        if (member != 0) {
          finish(member);
        }
      }
      return erased;
    }
  }

 private:
  static memory_hooks hooks_of(Fields& map) noexcept { return node_disposal<Fields, Nodes>::hooks_of(map); }

  /// A member is retired only after its list has left the table, which is the List before member invariant. So a hazard
  /// on a member is good if the table still has the list afterwards.
  static bool protect_member(Fields& map, u64 word, u64 list, u64 member, hazard_pointer hazard) {
    map.self().protect(hazard, hazard_for(member));
    if (map.table.load(word, hooks_of(map)).payload != list) {
      note(event::list_changed);
      return false;
    }
    return true;
  }

  /// An erase must work when memory has run out. Reclaiming first returns the lists that earlier erases have borrowed.
  static void* allocate_to_erase(Fields& map, std::size_t bytes) {
    BUBBLE_TRY { return detail::allocate_list(source_of(map), bytes); }
    BUBBLE_CATCH_ALL {}
    map.table.chain().reclaim(hooks_of(map));
    return borrow_block(*map.table.chain().runtime, bytes);
  }

  /// If it succeeds, it releases `held` before it runs any destructor.
  static bool publish_copy(Fields& map, u64 word, found_node at, guard& held, u64 new_node, int size_change) {
    const u64 list = detail::make_list(at.payload, at.node, new_node, [&](std::size_t bytes) {
      return new_node != 0 ? detail::allocate_list(source_of(map), bytes) : allocate_to_erase(map, bytes);
    });
    rollback free_copy([&] {
      if (list != 0) {
        detail::free_list(source_of(map), list);
      }
    });
    retirement retired(map.table.chain(), 2, hooks_of(map));
    const change next = list != 0 ? change::assign(list, size_change) : change::remove(size_change);
    if (!map.table.compare_exchange(word, at.payload, next, hooks_of(map))) {
      return false;
    }
    free_copy.dismiss();
    // A long list counts as many nodes. Otherwise thousands of its copies would wait for one fence.
    recent_thread()->retires += members_of(at.payload).size() / 16;
    held = {};
    if (is_list(at.payload)) {
      retired.retire_both(at.payload, at.node);
    } else {
      retired.retire_both(at.node, 0);
    }
    return true;
  }
};

}  // namespace bubble::detail
