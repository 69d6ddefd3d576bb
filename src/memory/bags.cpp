// Scanning bags, and finding room in them.

#include "memory/bags.hpp"

#include <algorithm>
#include <array>
#include <memory>

#include "memory/allocation.hpp"
#include "memory/exclusive.hpp"
#include "memory/runtime.hpp"
#include "platform/sanitizers.hpp"

namespace bubble::detail {

namespace {

/// Nodes that come slowly may be large, so a batch ends when it is this old. The clock is read once in so many nodes.
constexpr unsigned patience_microseconds = 1000;
constexpr unsigned clock_period = 16;
/// The most that one write destroys.
constexpr std::size_t handful = 128;

unsigned unscanned(const bag& taken) { return taken.count() - taken.ready - taken.kept; }

/// Fills the front of `room` with ready nodes, and returns that part.
std::span<u64> pop(bag& taken, std::span<u64> room) {
  room = room.first(std::min<std::size_t>(room.size(), taken.ready));
  unsigned left = taken.count();
  for (u64& node : room) {
    node = taken.nodes[--taken.ready];
    taken.nodes[taken.ready] = taken.nodes[--left];
    native::prefetch_to_write(reinterpret_cast<const void*>(node));
  }
  taken.size.store(left, std::memory_order_relaxed);
  return room;
}

bag* add_bag(map_memory& memory, memory_hooks hooks) {
  bag* added = std::construct_at(static_cast<bag*>(allocate_lines(memory, sizeof(bag), hooks)));
  memory.bag_count.fetch_add(1, std::memory_order_relaxed);
  push(memory.bags, added, added->next);
  return added;
}

/// Returns whether it was wanted.
bool put_back(bag& taken) {
  host::report_release(&taken);
  return taken.put_back();
}

/// False if another thread has the bag, and will empty it.
bool take_or_ask(bag& wanted) {
  while (!try_take(wanted)) {
    // Publishes to put_back the hazards that the caller has cleared, even if another has asked already.
    if (tenure seen = wanted.state.load(std::memory_order_relaxed);
        seen != tenure::idle && wanted.state.compare_exchange_strong(seen, tenure::wanted, std::memory_order_release,
                                                                     std::memory_order_relaxed)) {
      note(event::bag_wanted);
      return false;
    }
  }
  host::report_acquire(&wanted);
  return true;
}

void move_nodes(map_memory& memory, bag& taken, u64* room, unsigned capacity, memory_hooks hooks) {
  std::copy_n(taken.nodes, taken.count(), room);
  u64* const old = std::exchange(taken.nodes, room);
  if (const unsigned old_capacity = std::exchange(taken.capacity, capacity); old != taken.own_room.data()) {
    free_lines(memory, old, old_capacity * sizeof(u64), hooks);
  }
}

void scan(map_memory& memory, bag& taken) {
  const std::span waiting(taken.nodes + taken.ready, taken.nodes + taken.count());
  if (!waiting.empty()) {
    heavy_fence(*memory.domain);
  }
  for (std::size_t first = 0; first < waiting.size(); first += scan_batch) {
    const std::span part = waiting.subspan(first, std::min(scan_batch, waiting.size() - first));
    const std::bitset guarded = find_guarded(*memory.domain, part);
    for (std::size_t i = 0; i < part.size(); ++i) {
      if (guarded[i]) {
        note(event::node_kept);
      } else {
        std::swap(part[i], taken.nodes[taken.ready++]);
      }
    }
  }
  taken.kept = taken.count() - taken.ready;
  taken.overdue = false;
  taken.scanned_at = microseconds();
}

void dispose(map_memory& memory, std::span<const u64> nodes, memory_hooks hooks) {
  for (const u64 node : nodes) {
    note(event::node_freed);
    hooks.call->dispose(memory, hooks.allocator, node);
  }
}

struct drained {
  std::size_t destroyed = 0;
  std::size_t kept = 0;
};

drained drain_and_count(map_memory& memory, bag& full, memory_hooks hooks) {
  drained result;
  std::array<u64, handful> room;
  for (bool must_scan = true, more = true; more && take_or_ask(full);) {
    if (must_scan) {
      scan(memory, full);
    }
    const std::span nodes = pop(full, room);
    if (full.nodes != full.own_room.data() && full.count() <= bag::own_capacity) {
      move_nodes(memory, full, full.own_room.data(), bag::own_capacity, hooks);
    }
    result = {result.destroyed + nodes.size(), full.kept};
    full.credit = 0;
    const bool has_ready = full.ready != 0;
    const bool has_others = full.count() != full.ready;
    must_scan = put_back(full) && has_others;
    more = has_ready || must_scan;
    dispose(memory, nodes, hooks);
  }
  return result;
}

bag& take_some_bag(map_memory& memory, memory_hooks hooks) {
  bag* taken = take_any(memory.bags);
  if (taken == nullptr) {
    note(event::bag_added);
    taken = add_bag(memory, hooks);
  }
  remember(memory, &stripe::last_bag, taken);
  return *taken;
}

bool is_due(const map_memory& memory, const bag& taken, std::size_t batch, memory_hooks hooks) {
  const unsigned fresh = unscanned(taken);
  if (fresh < taken.kept) {  // so that a scan's work is paid for, however many handles there are
    return false;
  }
  // With many writers each waits longer, since every scan interrupts them all.
  const unsigned patience = patience_microseconds * std::max(1U, memory.bag_count.load(std::memory_order_relaxed) / 4);
  return fresh >= batch || (fresh >= clock_period && (taken.ready == 0 || taken.count() > hooks.call->retire_batch) &&
                            microseconds() - taken.scanned_at > patience);
}

/// Scans the bag if that is due. Returns how many nodes the write that has `added` some should destroy.
std::size_t tend(map_memory& memory, bag& taken, std::size_t added, unsigned depth, memory_hooks hooks) {
  const std::size_t batch = std::clamp<std::size_t>(memory.bytes.load(std::memory_order_relaxed) / (16 * sizeof(word)),
                                                    hooks.call->retire_batch, hooks.call->largest_batch);
  taken.credit = 0;
  if (depth > destructor_scope::free_depth &&
      taken.count() < batch << std::min(depth - destructor_scope::free_depth, 32U)) {
    return 0;
  }
  if (taken.overdue || is_due(memory, taken, batch, hooks)) {
    if (taken.ready != 0) {  // writes have slowed down, so the bag may hold fewer
      note(event::bag_overdue);
      taken.overdue = true;
      return handful;
    }
    scan(memory, taken);
  }
  const std::size_t until_due = std::max<std::size_t>(batch, taken.kept) - unscanned(taken);
  // One place stays free, since a write that is deep in destructors only adds.
  const std::size_t spare = taken.capacity - taken.count() + std::min<std::size_t>(added, taken.ready);
  const std::size_t room = spare == 0 ? 0 : spare - 1 + (taken.ready - std::min<std::size_t>(added, taken.ready));
  taken.credit = static_cast<unsigned char>(std::min<std::size_t>({clock_period - 1, until_due - 1, room}));
  return added;
}

}  // namespace

bag& find_bag(map_memory& memory, bag* taken, unsigned room, memory_hooks hooks) {
  for (bool last_try = false;; last_try = true) {
    bag& found = taken != nullptr ? *std::exchange(taken, nullptr) : take_some_bag(memory, hooks);
    host::report_acquire(&found);
    try {
      if (found.count() + room > found.capacity) {
        const unsigned capacity = std::max(2 * found.capacity, 32U);
        move_nodes(memory, found, static_cast<u64*>(allocate_lines(memory, capacity * sizeof(u64), hooks)), capacity,
                   hooks);
      }
      return found;
    } catch (...) {
      // Out of memory, so make room by destroying.
      put_back(found);
      drain(memory, found, hooks);
      if (last_try) {
        throw;
      }
    }
  }
}

void retire_slowly(map_memory& memory, bag& taken, u64 first, u64 second, memory_hooks hooks) noexcept {
  std::array<u64, handful> room;
  std::span<u64> nodes;
  const destructor_scope scope(*recent_thread());
  if (first != 0) {
    ++recent_thread()->retires;
    taken.add(first);
    if (second != 0) {
      taken.add(second);
    }
    nodes = pop(taken, std::span(room).first(tend(memory, taken, second != 0 ? 2 : 1, scope.depth(), hooks)));
  }
  const bool wanted = put_back(taken);
  if (!nodes.empty()) {
    scope.run([&] { dispose(memory, nodes, hooks); });
  }
  if (wanted) {
    drain(memory, taken, hooks);
  }
}

void drain(map_memory& memory, bag& full, memory_hooks hooks) noexcept { drain_and_count(memory, full, hooks); }

void provide_first_bag(map_memory& memory, memory_hooks hooks) {
  if (first_of(memory.bags) == nullptr) {
    put_back(*add_bag(memory, hooks));
  }
}

void reclaim_nodes(map_memory& memory, memory_hooks hooks) {
  // Destructors may erase more, or release handles to nodes that were kept.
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
      each->ready = each->count();
      each->kept = each->credit = 0;
      dispose(memory, pop(*each, room), hooks);
    }
  }
}

void free_bags(map_memory& memory, memory_hooks hooks) noexcept {
  memory.bag_count.store(0, std::memory_order_relaxed);
  for (bag* rest = take_all(memory.bags); rest != nullptr;) {
    bag* const spent = std::exchange(rest, rest->next);
    move_nodes(memory, *spent, spent->own_room.data(), 0, hooks);
    free_lines(memory, spent, sizeof(bag), hooks);
  }
}

}  // namespace bubble::detail
