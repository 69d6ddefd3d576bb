#pragma once

// These nodes are for a key that must keep its address while its value is replaced. The first node, the key node, holds
// the key. Each later value is a revision, which refers to the key node.
//
//   key node   [ value | users    | key ]
//   revision   [ value | key node ]
//
// The key node counts the values that use its key, its own included, and it is freed with the last of them. So a hazard
// pointer to any of those values also keeps the key alive.

#include <bubble/detail/storage/node/node_cursor.hpp>
#include <bubble/detail/storage/shared/moved_arguments.hpp>

namespace bubble::detail {

template <fields Fields, key_form Keys, class T>
struct shared_key_nodes : node_format<Fields, Keys, T, true> {
  using format = node_format<Fields, Keys, T, true>;
  using typename format::source;

  BUBBLE_HOT static void* key(u64 node) { return format::own_key(key_node_of(node)); }
  BUBBLE_HOT static fixed_value<T> read(u64 node) { return {format::value(node)}; }
  static bool mark_erased(u64 /*node*/) { return true; }

  template <class KeyArgs, class... Args>
  BUBBLE_HOT static u64 make(source from, KeyArgs&& key_args, Args&&... args) {
    return make_key_node(from, std::forward<KeyArgs>(key_args), format::value_from(from, std::forward<Args>(args)...));
  }

  static void dispose(source from, u64 node) noexcept {
    const u64 key_node = key_node_of(node);
    format::destroy_value(from, node);
    if (key_node != node) {
      format::deallocate(from, node,
                         (node & was_key_node_tag) != 0 ? format::bytes_with_key(node) : format::keyless_bytes);
    }
    release_key(from, key_node);
  }

  /// Replaces the value that `at` has found with `make_value()`. Returns false if another thread has changed it first.
  template <std::invocable MakeValue>
  static bool revise(auto& at, fixed_value<T> /*seen*/, MakeValue make_value) {
    owned_node<shared_key_nodes> new_node(at.source(), make_revision(at.source(), at.node(), make_value));
    return at.install(new_node);
  }

  /// Stores the value whether the key is present or not, and returns whether it was absent. The value can be built only
  /// once, so after a lost race its node is bound to whichever key object is then the right one.
  template <class K, class V>
  static bool assign(auto& at, K&& given, V&& value) {
    constexpr bool by_argument = seeks_by_argument<K, typename Keys::key_type> && left_intact<V>;
    const source from = at.source();
    bool present = at.seek(given);
    // If the caller's key is not intact when it turns out to be needed, the equal key that was erased has to stand in.
    bool given_is_intact = (present || std::is_lvalue_reference_v<K>) && left_intact<V>;
    owned_node<shared_key_nodes> new_node(
        from, present ? make_revision(from, at.node(), [&]() -> V&& { return std::forward<V>(value); })
                      : make(from, std::forward_as_tuple(std::forward<K>(given)), std::forward<V>(value)));
    // NOLINTBEGIN(bugprone-use-after-move): `given` is read again only if it is intact
    while (!at.install(new_node)) {
      present = at.seek(either<by_argument>(given, at.key_in(new_node.get())));
      if (present) {
        rebind(from, new_node, share_key(at.node()));
      } else if (given_is_intact && (new_node.get() & revision_tag) != 0) {
        given_is_intact = std::is_lvalue_reference_v<K>;
        const auto no_value_here = [](void* /*address*/) {};
        rebind(from, new_node, make_key_node(from, std::forward_as_tuple(std::forward<K>(given)), no_value_here));
      }
    }
    // NOLINTEND(bugprone-use-after-move)
    return !present;
  }

  /// Erases the value that `at` has found. Returns false if another thread has changed it first.
  BUBBLE_HOT static bool remove(auto& at, fixed_value<T> /*seen*/) { return at.remove(); }

 private:
  using user_count = atomic<unsigned>;
  static constexpr u64 revision_tag = 2;
  /// Together with revision_tag, this marks a revision that was built as a key node, and so has the size of one.
  static constexpr u64 was_key_node_tag = 4;

  BUBBLE_HOT static void* extra(u64 node) { return format::start(node) + format::extra_at; }
  BUBBLE_HOT static u64 key_node_of(u64 node) {
    return (node & revision_tag) == 0 ? node : *static_cast<const u64*>(extra(node));
  }

  template <class KeyArgs, std::invocable<void*> BuildValue>
  BUBBLE_HOT static u64 make_key_node(source from, KeyArgs&& key_args, BuildValue build_value) {
    const u64 node = format::build(from, std::forward<KeyArgs>(key_args), build_value);
    ::new (extra(node)) user_count(1);
    return node;
  }

  /// Counts one more user of the key of `node`, which the caller guards. Returns the key node.
  static u64 share_key(u64 node) noexcept {
    const u64 key_node = key_node_of(node);
    static_cast<user_count*>(extra(key_node))->fetch_add(1, std::memory_order_relaxed);
    return key_node;
  }

  static void release_key(source from, u64 key_node) noexcept {
    user_count& users = *static_cast<user_count*>(extra(key_node));
    // Each user's decrement publishes its accesses to the key node. The last user acquires them all before it frees.
    if (users.load(std::memory_order_acquire) == 1 || users.fetch_sub(1, std::memory_order_acq_rel) == 1) {
      format::free_with_key(from, key_node);
    }
  }

  template <std::invocable MakeValue>
  static u64 make_revision(source from, u64 of, MakeValue make_value) {
    const u64 node = format::allocate(from, format::keyless_bytes);
    rollback free_node([&] { format::deallocate(from, node, format::keyless_bytes); });
    detail::construct_result<T>(from.allocator, format::start(node), make_value);
    free_node.dismiss();
    ::new (extra(node)) u64(share_key(of));
    return node | revision_tag;
  }

  /// Makes an unpublished node a revision of `key_node`, which must already count it as a user.
  static void rebind(source from, auto& new_node, u64 key_node) noexcept {
    note(event::key_rebound);
    const u64 node = new_node.get();
    const u64 before = key_node_of(node);
    ::new (extra(node)) u64(key_node);
    if (before == node) {
      new_node.adopt(node | revision_tag | was_key_node_tag);
      Keys::destroy(from.allocator, format::own_key(node));
    } else {
      release_key(from, before);
    }
  }
};

}  // namespace bubble::detail
