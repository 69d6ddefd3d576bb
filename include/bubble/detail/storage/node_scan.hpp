#pragma once

#include <bubble/detail/storage/batches.hpp>
#include <bubble/detail/storage/contents.hpp>
#include <bubble/detail/storage/position.hpp>

namespace bubble::detail {

/// Calls `f(at)` for each key, and again with the key's next node for as long as it returns false.
template <node_kind Nodes, core Core, std::predicate<position<Core, Nodes>&> F>
BUBBLE_HOT void for_each_node(Core& map, F f) {
  using place = position<Core, Nodes>;
  guard protection;
  const auto prefetch = [](u64 node) BUBBLE_INLINE_LAMBDA { Nodes::prefetch(node); };
  const auto follow = [&] {
    if constexpr (requires(u64 node) { detail::contents_of(*Nodes::read(node)); }) {
      // The guard is idle between keys.
      return [&](const scanned_key& ahead) BUBBLE_INLINE_LAMBDA {
        const lookup seen = protection ? map.table.try_load_node(ahead, protection.cell()) : lookup{};
        if (seen && !is_list(seen.payload)) {
          __builtin_prefetch(detail::contents_of(*Nodes::read(seen.payload)));
        }
      };
    } else {
      return no_prefetch{};
    }
  }();
  for_each_key(map.table, place::hooks_of(map), prefetch, follow, [&](const scanned_key& found) BUBBLE_INLINE_LAMBDA {
    place at(map, found.key, std::move(protection));
    // Keys beyond the length at the first look were not present throughout.
    const std::size_t length = at.seek_first(found);
    for (std::size_t index = 0; index < length;) {
      if ((at.node() != 0 && !f(at)) || ++index < length) {
        at.seek_index(index);
      }
    }
    protection = std::move(at).take_guard();
  });
}

}  // namespace bubble::detail
