#pragma once

// For a key that must keep its address. The first node, the *entry*, holds it; a later value is a *revision*, which
// refers to the entry. The entry counts the values that use its key, so a hazard on any of them keeps the key alive.
//
//   entry      [ value | count | key ]
//   revision   [ value | entry ]

#include <bubble/detail/storage/node/node_cursor.hpp>

namespace bubble::detail {

template <members Members, key_form Keys, class T>
struct shared_key_nodes : node_format<Members, Keys, T, u64> {
  using format = node_format<Members, Keys, T, u64>;
  using typename format::heap;

  BUBBLE_HOT static void* key(u64 node) { return format::own_key(entry_of(node)); }
  BUBBLE_HOT static fixed_value<T> read(u64 node) { return {format::value(node)}; }

  template <class KeyArgs, class... Args>
  BUBBLE_HOT static u64 make(heap from, KeyArgs&& key_args, Args&&... args) {
    const u64 node =
        format::build(from, std::forward<KeyArgs>(key_args), format::value_from(from, std::forward<Args>(args)...));
    ::new (extra(node)) count_type(1);
    return node;
  }

  static void dispose(heap from, u64 node) noexcept {
    const u64 entry = entry_of(node);
    format::destroy_value(from, node);
    if (entry != node) {
      format::deallocate(from, node,
                         (node & was_entry_tag) != 0 ? format::bytes_with_key(node) : format::keyless_bytes);
    }
    release_key(from, entry);
  }

  /// Stores `make()`. False if the value is no longer the one that was read.
  template <std::invocable Make>
  static bool revise(auto& at, fixed_value<T> /*seen*/, Make make) {
    owned<shared_key_nodes> new_node(at.heap(), make_revision(at.heap(), at.node(), make));
    return at.install(new_node);
  }

  /// Returns whether the key was absent. The value is built once; after a lost race it moves to another key object.
  template <class K, class V>
  static bool assign(auto& at, K&& given, V&& value) {
    const heap from = at.heap();
    bool present = at.seek(given);
    // The key may have been a part of a value that is moved in, and then the erased, equal key has to stand in.
    bool given_is_intact = (present || std::is_lvalue_reference_v<K>) && left_intact<V>;
    owned<shared_key_nodes> new_node(
        from, present ? make_revision(from, at.node(), [&]() -> V&& { return std::forward<V>(value); })
                      : make(from, std::forward_as_tuple(std::forward<K>(given)), std::forward<V>(value)));
    while (!at.install(new_node)) {
      present = at.seek(at.key_in(new_node.get()));
      if (present) {
        rebind(from, new_node, share_key(at.node()));
      } else if (given_is_intact && (new_node.get() & revision_tag) != 0) {
        given_is_intact = std::is_lvalue_reference_v<K>;
        // NOLINTNEXTLINE(bugprone-use-after-move): it is intact
        const u64 own = format::build(from, std::forward_as_tuple(std::forward<K>(given)), [](void* /*no value*/) {});
        ::new (extra(own)) count_type(1);
        rebind(from, new_node, own);
      }
    }
    return !present;
  }

  /// False if the value is no longer the one that was read.
  BUBBLE_HOT static bool remove(auto& at, fixed_value<T> /*seen*/) { return at.remove(change::erase()); }

 private:
  using count_type = atomic<unsigned>;
  static constexpr u64 revision_tag = 2;
  static constexpr u64 was_entry_tag = 4;  ///< with revision_tag: it has the memory of an entry

  BUBBLE_HOT static void* extra(u64 node) { return format::start(node) + format::extra_at; }
  BUBBLE_HOT static u64 entry_of(u64 node) {
    return (node & revision_tag) == 0 ? node : *static_cast<const u64*>(extra(node));
  }

  /// The caller guards `node`. Returns its entry.
  static u64 share_key(u64 node) noexcept {
    const u64 entry = entry_of(node);
    static_cast<count_type*>(extra(entry))->fetch_add(1, std::memory_order_relaxed);
    return entry;
  }

  static void release_key(heap from, u64 entry) noexcept {
    count_type& users = *static_cast<count_type*>(extra(entry));
    // Each user's accesses to the entry come before the last one frees it.
    if (users.load(std::memory_order_acquire) == 1 || users.fetch_sub(1, std::memory_order_acq_rel) == 1) {
      format::free_with_key(from, entry);
    }
  }

  template <std::invocable Make>
  static u64 make_revision(heap from, u64 of, Make make) {
    const u64 node = format::allocate(from, format::keyless_bytes);
    rollback unallocate([&] { format::deallocate(from, node, format::keyless_bytes); });
    detail::construct_result<T>(from.allocator, format::start(node), make);
    unallocate.dismiss();
    ::new (extra(node)) u64(share_key(of));
    return node | revision_tag;
  }

  /// Makes a node a revision of an entry, in which it takes over the caller's share.
  static void rebind(heap from, auto& new_node, u64 entry) noexcept {
    note(event::key_rebound);
    const u64 node = new_node.get();
    const u64 before = entry_of(node);
    ::new (extra(node)) u64(entry);
    if (before == node) {
      new_node.rename(node | revision_tag | was_entry_tag);
      Keys::destroy(from.allocator, format::own_key(node));
    } else {
      release_key(from, before);
    }
  }
};

}  // namespace bubble::detail
