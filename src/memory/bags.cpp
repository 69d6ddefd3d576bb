// This file decides when the nodes in a bag become ready, and who destroys them. bag.hpp shows the parts of a bag.

#include "memory/bags.hpp"

#include <algorithm>
#include <array>
#include <bubble/detail/memory/pool.hpp>

#include "memory/bag_room.hpp"
#include "memory/fences.hpp"

namespace bubble::detail {
namespace {

/// The most nodes that one write takes from a bag.
constexpr std::size_t handful_size = 256;

unsigned stamped(const bag& taken) { return taken.stamped_end - taken.stamped_begin; }
unsigned not_ready(const bag& taken) { return taken.count() - taken.ready; }

void stamp_all(bag& taken, u64 stamp) {
  taken.stamp = stamp;
  taken.stamped_begin = taken.ready;
  taken.stamped_end = taken.count();
}

/// Adds the newer nodes to the stamped ones, if no fence has begun since the stamp. Afterwards they would need a newer
/// stamp, which would delay the older nodes.
void extend_stamp(const runtime_state& runtime, bag& taken) {
  if (fence_stamp(runtime) == taken.stamp) {
    stamp_all(taken, taken.stamp);
  }
}

/// Makes the stamped nodes ready, except those that are guarded, and stamps all that remain. A heavy fence must have
/// followed the old stamp.
void search(runtime_state& runtime, bag& taken) {
  const std::span nodes(taken.nodes + taken.stamped_begin, stamped(taken));
  const std::size_t unguarded = nodes.empty() ? 0 : search_hazards(runtime, nodes);
  if (unguarded != nodes.size()) {
    note(event::node_kept);
  }
  for (u64& node : nodes.first(unguarded)) {
    std::swap(node, taken.nodes[taken.ready++]);
  }
  stamp_all(taken, fence_stamp(runtime));
}

/// Moves ready nodes to the front of `room`, and returns that part. The bag's last nodes fill the gap.
std::span<u64> pop(bag& taken, std::span<u64> room) {
  room = room.first(std::min<std::size_t>(room.size(), taken.ready));
  unsigned left = taken.count();
  for (u64& node : room) {
    node = taken.nodes[--taken.ready];
    taken.nodes[taken.ready] = taken.nodes[--left];
    native::prefetch_to_write(reinterpret_cast<const void*>(node));
  }
  taken.size.store(left, std::memory_order_relaxed);
  taken.stamped_end = std::min(taken.stamped_end, left);
  taken.stamped_begin = std::min(taken.stamped_begin, left);
  taken.surplus =
      std::min(taken.surplus - std::min<unsigned>(taken.surplus, static_cast<unsigned>(room.size())), taken.ready);
  return room;
}

void dispose(map_memory& memory, std::span<const u64> nodes, memory_hooks hooks) {
  for (const u64 node : nodes) {
    note(event::node_freed);
    hooks.call->dispose(memory, hooks.allocator, node);
  }
}

/// The result of destroy_handful. The last three members describe the bag as it was put back.
struct emptying {
  std::size_t destroyed;
  unsigned ready_left;
  unsigned others_left;
  bool wanted;
};

/// Removes a handful of ready nodes, puts the bag back, and then destroys them.
emptying destroy_handful(map_memory& memory, bag& taken, memory_hooks hooks) {
  std::array<u64, handful_size> room;
  const std::span nodes = pop(taken, room);
  extend_stamp(*memory.runtime, taken);  // the nodes that filled the gap have left the stamped part
  if (taken.count() == 0) {
    free_array(memory, taken, hooks);
  }
  const emptying result{nodes.size(), taken.ready, not_ready(taken), put_back(taken)};
  dispose(memory, nodes, hooks);
  return result;
}

/// Takes the bag, or else marks it as wanted and returns false. The thread that has it will then drain it.
bool take_or_ask(bag& wanted) {
  while (!try_take(wanted)) {
    // This publishes to put_back the hazard pointers that the caller has cleared. So it is needed even if another
    // thread has asked already.
    if (bag_state seen = wanted.state.load(std::memory_order_relaxed);
        seen != bag_state::free && wanted.state.compare_exchange_strong(
                                       seen, bag_state::wanted, std::memory_order_release, std::memory_order_relaxed)) {
      note(event::bag_wanted);
      return false;
    }
  }
  return true;
}

struct drained {
  std::size_t destroyed = 0;
  std::size_t kept = 0;
};

/// Does the work of `drain`. It takes the bag anew for each handful, so that their destructors run with the bag put
/// back.
drained drain_and_count(map_memory& memory, bag& full, memory_hooks hooks) {
  drained result;
  for (bool must_search = true, more = true; more && take_or_ask(full);) {
    if (must_search && not_ready(full) != 0) {
      if (stamped(full) != not_ready(full) || !is_fenced(*memory.runtime, full.stamp)) {
        stamp_all(full, fence_stamp(*memory.runtime));
        heavy_fence(*memory.runtime);
      }
      search(*memory.runtime, full);
    }
    const emptying round = destroy_handful(memory, full, hooks);
    result = {result.destroyed + round.destroyed, round.others_left};
    must_search = round.wanted && round.others_left != 0;
    more = round.ready_left != 0 || must_search;
  }
  return result;
}

/// Destroys a handful of another writer's nodes, as far as past fences allow. Returns whether more are ready.
bool help_with(map_memory& memory, bag& other, memory_hooks hooks) {
  if (other.count() == 0 || !try_take(other)) {
    return false;
  }
  extend_stamp(*memory.runtime, other);
  if (is_fenced(*memory.runtime, other.stamp)) {
    search(*memory.runtime, other);
  }
  const emptying round = destroy_handful(memory, other, hooks);
  if (round.wanted) {
    drain(memory, other, hooks);
  }
  return round.ready_left != 0;
}

/// Destroys up to `most` nodes of the bag's surplus. It takes the bag anew for each node. If it kept the rest to
/// itself, a destructor that suspends its fiber would hold them back, while the other writers filled the bag again.
void destroy_surplus(map_memory& memory, bag& full, std::size_t most, memory_hooks hooks) {
  for (std::size_t done = 0; done < most && try_take(full); ++done) {
    std::array<u64, 1> room{};
    const std::span node = pop(full, std::span(room).first(full.surplus != 0 ? 1 : 0));
    const bool wanted = put_back(full);
    dispose(memory, node, hooks);
    if (wanted) {
      drain(memory, full, hooks);
    }
    if (node.empty()) {
      return;
    }
  }
}

/// Returns another bag whose nodes have not been searched for a long time, or null. A thread that has stopped writing
/// would otherwise leave its nodes there for as long as the map lives.
bag* find_idle_bag(const map_memory& memory, const bag& own, unsigned now) {
  // An age above this is really negative: the bag's writer read the clock after we did.
  constexpr unsigned in_the_future = ~0U / 64 * 63;
  for (bag* each = first_of(memory.bags); each != nullptr; each = each->next) {
    const unsigned age = now - each->searched_at.load(std::memory_order_relaxed);
    if (each != &own && each->count() != 0 && age >= memory.runtime->reclaimer->limits.idle_microseconds &&
        age < in_the_future) {
      note(event::bag_idle);
      return each;
    }
  }
  return nullptr;
}

/// A search reads every hazard pointer, so with many threads or handles it is costly. It is worthwhile in three cases.
/// The batch may be large enough to pay for it. Or enough time may have passed: a thread may search once in each
/// `pause`, and one bag gets at most one such turn in four, which leaves turns for maps that are seldom written. Or the
/// bag may have waited very long, since none must wait for ever.
bool is_worth_a_search(const runtime_state& runtime, const bag& taken, const thread_state& self, unsigned now) {
  const unsigned hazards = runtime.reclaimer->search_cost.load(std::memory_order_relaxed);
  const unsigned pause = hazards / runtime.reclaimer->limits.hazards_per_microsecond;
  const unsigned waited = now - taken.searched_at.load(std::memory_order_relaxed);
  return stamped(taken) >= 2 * hazards || (now - self.searched_at >= pause && waited / 4 >= pause) ||
         waited / 256 >= pause;
}

/// Stamps, fences and searches, as far as each is due. Returns an idle bag that the writer should help with, or null.
bag* review(map_memory& memory, bag& taken) {
  runtime_state& runtime = *memory.runtime;
  thread_state& self = *recent_thread();
  extend_stamp(runtime, taken);
  const unsigned now = fence_if_due(runtime, self);
  if (!is_fenced(runtime, taken.stamp)) {
    return nullptr;
  }
  if (!is_worth_a_search(runtime, taken, self, now)) {
    stamp_all(taken, fence_stamp(runtime));  // so that the next search has the newer nodes too
    return nullptr;
  }
  // If the writes between two fences have used less than half of the ready nodes, the bag has more than it needs.
  if (taken.ready > stamped(taken) + runtime.reclaimer->limits.review_period) {
    note(event::bag_surplus);
    taken.surplus = taken.ready;
  }
  self.searched_at = now;
  taken.searched_at.store(now, std::memory_order_relaxed);
  search(runtime, taken);
  return find_idle_bag(memory, taken, now);
}

/// Returns how many nodes the quick path may add before the next review.
unsigned char nodes_until_review(const runtime_state& runtime, const bag& taken) {
  // One entry stays free, since a deeply nested write adds its node without removing a ready one.
  const unsigned spare = taken.capacity - taken.count();
  const unsigned room = spare == 0 || taken.surplus != 0 ? 0 : spare - 1 + taken.ready;
  return static_cast<unsigned char>(std::min(room, runtime.reclaimer->limits.review_period - 1));
}

/// Returns whether a nested write should put its destructors off. Each level beyond the first few waits for a bag that
/// is twice as full. So the nesting ends, and yet every map's nodes are reclaimed.
bool is_nested_too_deep(const bag& taken, unsigned depth) {
  constexpr u64 first_count = 64;
  return depth > destructor_scope::free_depth &&
         taken.count() < first_count << std::min(depth - destructor_scope::free_depth, 32U);
}

void free_plain_node(map_memory& memory, void* /*allocator*/, u64 node) noexcept {
  void* const block = reinterpret_cast<void*>(node);
  host::report_acquire(sanitizer::last_use(block));
  free_block(*memory.runtime, block,
             block_shape::of_class(static_cast<unsigned>(&memory - memory.runtime->plain_nodes)));
}

/// Frees the plain nodes that need no further fence. Returns whether any nodes are left.
bool free_fenced_plain_nodes(runtime_state& runtime) {
  bool any = false;
  for (map_memory& memory : std::span(runtime.plain_nodes, runtime.plain_classes)) {
    for (bag* each = first_of(memory.bags); each != nullptr; each = each->next) {
      while (help_with(memory, *each, {&plain_hooks, nullptr})) {
      }
      any = any || each->count() != 0;
    }
  }
  return any;
}

}  // namespace

constinit const memory_hooks::functions plain_hooks{
    .allocate = nullptr, .deallocate = nullptr, .standard = true, .dispose = free_plain_node};

void retire_slowly(map_memory& memory, bag& taken, u64 first, u64 second, memory_hooks hooks) noexcept {
  std::array<u64, 2> room{};
  std::span<u64> nodes;
  bool has_surplus = false;
  bag* idle = nullptr;
  const destructor_scope scope(*recent_thread());
  if (first != 0) {
    ++recent_thread()->retires;
    taken.add(first);
    if (second != 0) {
      taken.add(second);
    }
    taken.until_review = 0;
    if (!is_nested_too_deep(taken, scope.depth())) {
      idle = review(memory, taken);
      nodes = pop(taken, std::span(room).first(second != 0 ? 2 : 1));
      has_surplus = taken.surplus != 0;
      taken.until_review = nodes_until_review(*memory.runtime, taken);
    }
  }
  const bool wanted = put_back(taken);
  if (!nodes.empty() || idle != nullptr) {
    scope.run([&] {
      dispose(memory, nodes, hooks);
      if (has_surplus) {
        destroy_surplus(memory, taken, handful_size - nodes.size(), hooks);
      }
      // If the idle bag has no more ready nodes, reset its age. Otherwise it would hide the idle bags behind it in the
      // list.
      if (idle != nullptr && !help_with(memory, *idle, hooks)) {
        idle->searched_at.store(microseconds(), std::memory_order_relaxed);
      }
    });
  }
  if (wanted) {
    drain(memory, taken, hooks);
  }
}

void drain(map_memory& memory, bag& full, memory_hooks hooks) noexcept { drain_and_count(memory, full, hooks); }

void reclaim_nodes(map_memory& memory, memory_hooks hooks) {
  // This repeats because destructors may erase more keys, or release handles to nodes that were still guarded.
  for (std::size_t kept_before = ~std::size_t{0};;) {
    const thread_state* const self = recent_thread();
    const u64 retires = self->retires;
    drained all;
    for (bag* each = first_of(memory.bags); each != nullptr; each = each->next) {
      const drained one = drain_and_count(memory, *each, hooks);
      all = {all.destroyed + one.destroyed, all.kept + one.kept};
    }
    const bool erased_more = recent_thread() != self || self->retires != retires;
    if (all.destroyed == 0 || !(erased_more || (all.kept != 0 && all.kept < kept_before))) {
      return;
    }
    kept_before = all.kept;
  }
}

void reclaim_plain_nodes(runtime_state& runtime) noexcept {
  if (free_fenced_plain_nodes(runtime)) {
    heavy_fence(runtime);
    free_fenced_plain_nodes(runtime);
  }
}

std::size_t retired_nodes(const map_memory& memory) noexcept {
  std::size_t total = 0;
  for (const bag* each = first_of(memory.bags); each != nullptr; each = each->next) {
    total += each->count();
  }
  return total;
}

void empty_bags(map_memory& memory, memory_hooks hooks) noexcept {
  for (bag* each = first_of(memory.bags); each != nullptr; each = each->next) {
    for (std::array<u64, 1> room{}; each->count() != 0;) {
      each->ready = each->stamped_begin = each->stamped_end = each->count();
      each->until_review = 0;
      dispose(memory, pop(*each, room), hooks);
    }
  }
}

}  // namespace bubble::detail
