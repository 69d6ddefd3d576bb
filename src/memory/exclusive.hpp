#pragma once

// Bags and the pool's caches are plain data, which a thread takes for a moment with one CAS. Nobody waits for one:
// a thread that finds its last one taken tries the others, and then adds another to the map's list.

#include <bubble/detail/memory/map_memory.hpp>

#include "memory/lists.hpp"
#include "platform/sanitizers.hpp"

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
  if (!item.state.compare_exchange_strong(idle, tenure::taken, std::memory_order_acquire, std::memory_order_relaxed)) {
    return false;
  }
  host::report_acquire(&item);
  return true;
}

/// Where a thread notes the item that it had last. Threads that meet at one soon settle on one each.
template <exclusive Item>
class last_taken {
 public:
  BUBBLE_INLINE last_taken(const map_memory& memory, atomic<Item*> stripe::* member) {
    if (stripe_set* set = memory.read_stripes()) [[likely]] {
      note_ = &(set->of(*recent_thread()).*member);
    }
  }

  [[nodiscard]] BUBBLE_INLINE Item* take_again() const {
    Item* item = note_ == nullptr ? nullptr : first_of(*note_);
    return item != nullptr && try_take(*item) ? item : nullptr;
  }

  /// Null if all are taken.
  [[nodiscard]] Item* take_any(const atomic<Item*>& list) const {
    for (Item* item = first_of(list); item != nullptr; item = item->next) {
      if (item->state.load(std::memory_order_relaxed) == tenure::idle && try_take(*item)) {
        return remember(item);
      }
    }
    return nullptr;
  }

  Item* remember(Item* item) const {
    if (note_ != nullptr) {
      // Publishes the item to take_again, by a thread that shares the stripe.
      note_->store(item, std::memory_order_release);
    }
    return item;
  }

 private:
  atomic<Item*>* note_ = nullptr;
};

}  // namespace bubble::detail
