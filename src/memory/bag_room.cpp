// This file finds a writer a bag with room in it, and allocates and frees the bags and their arrays.

#include "memory/bag_room.hpp"

#include <algorithm>
#include <bubble/detail/memory/pool.hpp>
#include <memory>

#include "memory/allocation.hpp"
#include "memory/bags.hpp"
#include "memory/fences.hpp"
#include "memory/stripes.hpp"

namespace bubble::detail {
namespace {

/// Falls back on the runtime's reserve. An erase must work when memory has run out, since that is how a program gets
/// some back.
void* allocate_or_borrow(map_memory& memory, std::size_t bytes, memory_hooks hooks) {
  try {
    return allocate_lines(memory, bytes, hooks);
  } catch (...) {
    note(event::bag_borrowed);
    return borrow_block(*memory.runtime, bytes);
  }
}

void free_or_return(map_memory& memory, void* block, std::size_t bytes, memory_hooks hooks) {
  if (!return_if_borrowed(*memory.runtime, block, bytes)) {
    free_lines(memory, block, bytes, hooks);
  }
}

/// Arrays come in few sizes, since each size brings another of the pool's size classes into use.
unsigned capacity_for(unsigned nodes, unsigned least) {
  unsigned capacity = least;
  while (capacity < nodes) {
    capacity *= capacity < 2048 ? 4 : 2;
  }
  return capacity;
}

/// Makes room for `room` more nodes, and replaces an array that has become far too large.
void fit_array(map_memory& memory, bag& taken, unsigned room, memory_hooks hooks) {
  const unsigned needed = taken.count() + room;
  const unsigned least = memory.runtime->reclaimer->limits.least_bag;
  if (needed <= taken.capacity && taken.capacity <= std::max(least, 16 * needed)) {
    return;
  }
  const unsigned capacity = capacity_for(needed, least);
  auto* const array = static_cast<u64*>(allocate_or_borrow(memory, capacity * sizeof(u64), hooks));
  std::copy_n(taken.nodes, taken.count(), array);
  free_array(memory, taken, hooks);
  taken.nodes = array;
  taken.capacity = capacity;
}

/// Takes a bag, and adds one if need be. The writers of a map that is seldom written share a bag. A writer that has
/// found its last bag taken, and any writer of a map with widened stripes, uses only bags that its own stripe has
/// added. So writers that run at once soon have one each, and never take each other's.
bag& take_some_bag(map_memory& memory, memory_hooks hooks) {
  stripe_set* const set = memory.read_stripes();
  const std::size_t own_stripe = set != nullptr ? recent_thread()->index & set->mask : 0;
  atomic<bag*>* const hint = set != nullptr ? &set->begin()[own_stripe].last_bag : nullptr;
  const bool shares = set == nullptr || (set->older == nullptr && hint->load(std::memory_order_relaxed) == nullptr);
  bag* taken = first_of(memory.bags);
  while (taken != nullptr && !((shares || taken->added_by == own_stripe) && try_take(*taken))) {
    taken = taken->next;
  }
  if (taken == nullptr) {
    note(event::bag_added);
    taken = std::construct_at(static_cast<bag*>(allocate_or_borrow(memory, sizeof(bag), hooks)));
    taken->added_by = own_stripe;
    taken->stamp = fence_stamp(*memory.runtime);
    host::report_release(taken);
    push(memory.bags, taken, taken->next);
  }
  if (hint != nullptr) {
    host::report_release(hint);
    // This publishes the bag to take_last_bag, in another thread that shares the stripe.
    hint->store(taken, std::memory_order_release);
  }
  return *taken;
}

/// Widens the stripes if they are busy, and provides them if there are none. A map has stripes before it has nodes, but
/// the bags of plain nodes get theirs here. Retiring works even if either step fails.
void adjust_stripes(map_memory& memory, memory_hooks hooks) noexcept {
  const thread_state& self = *recent_thread();
  if (stripe_set* const set = memory.read_stripes(); set != nullptr && set->is_shared_by(self)) {
    set->of(self).shared_retires.fetch_add(memory.runtime->reclaimer->limits.review_period, std::memory_order_relaxed);
    widen_if_busy(memory, self, hooks);
  }
  try {
    provide_stripes(memory, hooks);
  } catch (...) {
    // Without stripes there is no `last_bag`, so each write looks for a bag anew.
  }
}

}  // namespace

bag& find_bag(map_memory& memory, bag* taken, unsigned room, memory_hooks hooks) {
  if (taken != nullptr) {
    host::report_acquire(taken);
  }
  adjust_stripes(memory, hooks);
  for (bool last_try = false;; last_try = true) {
    bag& found = taken != nullptr ? *std::exchange(taken, nullptr) : take_some_bag(memory, hooks);
    try {
      fit_array(memory, found, room, hooks);
      return found;
    } catch (const std::bad_alloc&) {
      if (found.count() + room <= found.capacity) {  // the array was only to be made smaller
        return found;
      }
      // There is not even any memory to borrow, so make room by destroying nodes.
      put_back(found);
      drain(memory, found, hooks);
      if (last_try) {
        throw;
      }
    }
  }
}

void free_array(map_memory& memory, bag& taken, memory_hooks hooks) noexcept {
  taken.until_review = 0;  // that count relied on the room in this array
  if (taken.nodes != nullptr) {
    free_or_return(memory, std::exchange(taken.nodes, nullptr), std::exchange(taken.capacity, 0) * sizeof(u64), hooks);
  }
}

void free_bags(map_memory& memory, memory_hooks hooks) noexcept {
  for (bag* rest = take_all(memory.bags); rest != nullptr;) {
    bag* const spent = std::exchange(rest, rest->next);
    free_array(memory, *spent, hooks);
    free_or_return(memory, spent, sizeof(bag), hooks);
  }
}

}  // namespace bubble::detail
