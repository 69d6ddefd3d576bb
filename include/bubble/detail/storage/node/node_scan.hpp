#pragma once

#include <bubble/detail/storage/node/contents.hpp>
#include <bubble/detail/storage/node/node_cursor.hpp>
#include <bubble/detail/storage/shared/batches.hpp>

namespace bubble::detail {

/// Calls `f(at)` for each key, and again with the key's next node for as long as it returns false.
template <node_kind Nodes, members Members, std::predicate<node_cursor<Members, Nodes>&> F>
BUBBLE_HOT void for_each_node(Members& map, F f) {
  using cursor = node_cursor<Members, Nodes>;
  guard protection;
  const auto follow = [&](scanned_slot ahead) BUBBLE_INLINE_LAMBDA {
    if constexpr (requires(u64 node) { detail::contents_of(*Nodes::read(node)); }) {
      // The guard is idle between keys.
      const lookup seen = protection ? map.table.try_load_node(ahead, protection.pointer()) : lookup{};
      if (seen && !is_list(seen.payload)) {
        __builtin_prefetch(detail::contents_of(*Nodes::read(seen.payload)));
      }
    }
  };
  const auto visit = [&](const scanned_key<typename Members::layout_type>& found) BUBBLE_INLINE_LAMBDA {
    cursor at(map, found.key(), std::move(protection));
    // Keys beyond the length at the first look were not present throughout.
    const std::size_t length = at.seek_first(found);
    for (std::size_t index = 0; index < length;) {
      if ((at.node() != 0 && !f(at)) || ++index < length) {
        at.seek_index(index);
      }
    }
    protection = std::move(at).take_guard();
  };
  // In groups, since a prefetch that misses the TLB holds up all but the next few instructions.
  constexpr std::size_t group = 6;
  const auto in_groups = [&](const auto& scan, std::span<const scanned_slot> slots) BUBBLE_INLINE_LAMBDA {
    // An index below 0 has wrapped around.
    const auto from = [&](std::size_t first) BUBBLE_INLINE_LAMBDA {
      return first < slots.size() ? slots.subspan(first, std::min(group, slots.size() - first)) : slots.first(0);
    };
    for (std::size_t first = 0; first < slots.size() + (3 * group); first += group) {
      for (const scanned_slot each : from(first)) {
        Nodes::prefetch(each.cell->peek_payload());
      }
      for (const scanned_slot each : from(first - (2 * group))) {
        follow(each);
      }
      for (const scanned_slot each : from(first - (3 * group))) {
        visit(scan.key_in(each));
      }
    }
  };
  for_each_batch(map.table, cursor::hooks_of(map), in_groups);
}

}  // namespace bubble::detail
