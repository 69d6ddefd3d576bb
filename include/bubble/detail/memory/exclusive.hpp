#pragma once

// Bags and the pool's caches are plain data, which a thread takes for a moment with one CAS. Nobody waits for one:
// a thread that finds its last one taken tries the others, and then adds another to the map's list.

#include <bubble/detail/memory/lists.hpp>
#include <bubble/detail/memory/map_memory.hpp>

namespace bubble::detail {

enum class tenure : unsigned char {
  idle,
  taken,
  wanted,  ///< taken, and reclaim() has left its work to the taker
};

template <class Item>
concept exclusive = requires(Item item) {
  { item.state } -> std::same_as<atomic<tenure>&>;
  { item.next } -> std::same_as<Item*&>;
};

template <exclusive Item>
BUBBLE_INLINE bool try_take(Item& item) {
  tenure idle = tenure::idle;
  // Acquires the item from whoever put it back.
  if (!BUBBLE_SURELY(item.state.compare_exchange_strong(idle, tenure::taken, std::memory_order_acquire,
                                                        std::memory_order_relaxed))) {
    return false;
  }
  sanitizer::acquire(&item);
  return true;
}

/// The item that the thread's stripe had last, unless it is taken.
template <exclusive Item>
BUBBLE_INLINE Item* take_again(const map_memory& memory, atomic<Item*> stripe::* last) {
  stripe_set* const set = memory.read_stripes();
  Item* const item = BUBBLE_SURELY(set) ? first_of(set->of(*recent_thread()).*last) : nullptr;
  return BUBBLE_SURELY(item) && try_take(*item) ? item : nullptr;
}

}  // namespace bubble::detail
