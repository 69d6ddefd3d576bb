#pragma once

// The library's linked lists are all this lock-free stack. Items leave a stack only all at once, which rules out ABA.

#include <bubble/detail/platform/atomics.hpp>
#include <concepts>

namespace bubble::detail {

template <class Top, class Item>
concept stack_of = requires(Top top, Item* item) { top.store(item, std::memory_order_relaxed); };

/// Pushes `item`. `link` is the member of the item that points to the next one.
template <class Item, stack_of<Item> Top>
void push(Top& top, Item* item, Item*& link) {
  link = top.load(std::memory_order_relaxed);
  // This publishes the item to first_of and take_all.
  while (!top.compare_exchange_weak(link, item, std::memory_order_release, std::memory_order_relaxed)) {
  }
}

template <class Top>
BUBBLE_INLINE auto first_of(const Top& top) {
  // This acquires the items from push.
  return top.load(std::memory_order_acquire);
}

template <class Top>
auto take_all(Top& top) {
  // This acquires the items from push.
  return top.load(std::memory_order_relaxed) == nullptr ? nullptr : top.exchange(nullptr, std::memory_order_acquire);
}

}  // namespace bubble::detail
