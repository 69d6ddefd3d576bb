#pragma once

// A scan of a map of nodes.

#include <bubble/detail/storage/node/node_cursor.hpp>
#include <bubble/detail/storage/shared/batches.hpp>

namespace bubble::detail {

/// Calls `f(cursor)` at the node of each key. If `f` returns false, it is called again at that key's latest node.
template <node_kind Nodes, fields Fields, std::predicate<node_cursor<Fields, Nodes>&> F>
BUBBLE_HOT void for_each_node(Fields& map, F f) {
  guard protection;  // one guard passes from key to key
  const auto visit = [&](const scanned_key& found) BUBBLE_INLINE_LAMBDA {
    node_cursor<Fields, Nodes> at(map, found.key, std::move(protection));
    // A key that joins the key word after this first look was not present throughout, so the length may stay.
    const std::size_t length = at.seek_first(found);
    for (std::size_t index = 0; index < length;) {
      const bool again = at.node() != 0 && !f(at);
      if (again || ++index < length) {
        at.seek_index(index);
      }
    }
    protection = std::move(at).take_guard();
  };
  const auto visit_batch = [&](std::span<const scanned_key> batch) BUBBLE_INLINE_LAMBDA {
    for (std::size_t index = 0; index < batch.size() + prefetch_depth; ++index) {
      if (index < batch.size()) {
        Nodes::prefetch(batch[index].cell->peek_payload());
      }
      if (index >= prefetch_depth) {
        visit(batch[index - prefetch_depth]);
      }
    }
  };
  scan_in_batches(map.table, node_disposal<Fields, Nodes>::hooks_of(map), visit_batch);
}

}  // namespace bubble::detail
