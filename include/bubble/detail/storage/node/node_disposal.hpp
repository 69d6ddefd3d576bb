#pragma once

// The end of a node's life. The write that unlinks a node retires it into a bag. A later write takes it out, once no
// hazard pointer names it, and disposes of it through the functions here.

#include <bubble/detail/memory/bag.hpp>
#include <bubble/detail/storage/node/collision_list.hpp>
#include <bubble/detail/storage/node/node_kind.hpp>

namespace bubble::detail {

template <fields Fields, node_kind Nodes>
class node_disposal {
  using Allocator = typename Fields::allocator_type;

 public:
  BUBBLE_HOT static memory_hooks hooks_of(Fields& map) noexcept { return {&functions, std::addressof(map.allocator)}; }

  /// Runs `unlink`, and retires the node if that returns true. It finds room in a bag first, so that nothing can fail
  /// once the node is out of the table. Retiring may run the destructor of an older node.
  template <std::predicate Unlink>
  BUBBLE_HOT static bool unlink_and_retire(Fields& map, u64 node, Unlink unlink) {
    const memory_hooks hooks = hooks_of(map);
    runtime_state& runtime = *map.table.chain().runtime;
    const block_shape plain = plain_shape(node);
    const bool is_plain = plain.size_class != size_classes;
    retirement retired(is_plain ? runtime.plain_nodes[plain.size_class] : map.table.chain(), 1,
                       is_plain ? memory_hooks{&plain_hooks, nullptr} : hooks);
    if (!BUBBLE_SURELY(unlink())) {
      return false;
    }
    retired.retire<Nodes::runs_user_code>(node, [&](u64 ready) BUBBLE_INLINE_LAMBDA {
      is_plain ? free_plain(runtime, ready, plain) : dispose(map.table.chain(), hooks.allocator, ready);
    });
    return true;
  }

 private:
  /// A plain node has no destructor to run, so any map's writes can free it. It waits in the runtime's bags for its
  /// size class, and not in its map's, so a thousand idle maps keep no more dead nodes than one does. For a node that
  /// is not plain, the result has no size class.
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

  /// Disposes of a retired node or list.
  BUBBLE_HOT static void dispose(map_memory& memory, void* allocator, u64 node) noexcept {
    sanitizer::acquire(sanitizer::last_use(hazard_for(node)));
    const typename Nodes::source from{memory, *static_cast<const Allocator*>(allocator)};
    if (Nodes::keys::collides && is_list(node)) {
      detail::free_list(from, node);
    } else {
      Nodes::dispose(from, node);
    }
  }

  /// Disposes of a payload that is still in the table when the map is destroyed, and of the nodes that it lists.
  static void dispose_all(map_memory& memory, void* allocator, u64 payload) noexcept {
    if (is_list(payload)) {
      for (const u64 member : members_of(payload)) {
        if (member != 0) {
          dispose(memory, allocator, member);
        }
      }
    }
    dispose(memory, allocator, payload);
  }

  static constexpr memory_hooks::functions functions{.allocate = table_hooks<Allocator>.allocate,
                                                     .deallocate = table_hooks<Allocator>.deallocate,
                                                     .standard = standard_allocator<Allocator>,
                                                     .dispose = dispose,
                                                     .dispose_all = dispose_all};
};

}  // namespace bubble::detail
