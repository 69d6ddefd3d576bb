#pragma once

// For a thread whose last bag or cache is taken.

#include <bubble/detail/memory/exclusive.hpp>

#include "platform/sanitizers.hpp"

namespace bubble::detail {

/// Null if all are taken.
template <exclusive Item>
Item* take_any(const atomic<Item*>& list) {
  Item* item = first_of(list);
  while (item != nullptr && (item->state.load(std::memory_order_relaxed) != tenure::idle || !try_take(*item))) {
    item = item->next;
  }
  return item;
}

/// Threads that meet at one item thus soon settle on one each.
template <exclusive Item>
void remember(const map_memory& memory, atomic<Item*> stripe::* last, Item* item) {
  if (stripe_set* set = memory.read_stripes()) {
    atomic<Item*>& hint = set->of(*recent_thread()).*last;
    host::report_acquire(item);
    host::report_release(&hint);
    // Publishes the item to take_again, by a thread that shares the stripe.
    hint.store(item, std::memory_order_release);
  }
}

}  // namespace bubble::detail
