// Retired nodes wait in bags. See "Reclamation" in docs/design.md.
//
// No destructor runs while a bag is taken, so one may do anything: write to the map, or suspend its fiber.

#include "memory/bags.hpp"

#include <algorithm>
#include <array>
#include <memory>

#include "memory/allocation.hpp"
#include "memory/exclusive.hpp"
#include "memory/runtime.hpp"

namespace bubble::detail {

/// `nodes` holds the ready ones, which a scan found unguarded, and then those that wait for a scan.
struct alignas(cache_line) bag {
  static constexpr unsigned own_capacity = 3;

  atomic<tenure> state{tenure::taken};
  bool overdue = false;      ///< a scan is due, once the ready nodes have gone
  atomic<unsigned> size{0};  ///< atomic for stats() alone
  unsigned ready = 0;
  unsigned kept = 0;  ///< found guarded by the last scan
  unsigned capacity = own_capacity;
  unsigned scanned_at = 0;  ///< in microseconds
  bag* next = nullptr;
  std::array<u64, own_capacity> own_room{};
  u64* nodes = own_room.data();

  [[nodiscard]] unsigned count() const { return size.load(std::memory_order_relaxed); }
  [[nodiscard]] unsigned unscanned() const { return count() - ready - kept; }

  void add(u64 node) {
    const unsigned before = count();
    nodes[before] = node;
    size.store(before + 1, std::memory_order_relaxed);
  }

  /// Fills the front of `room` with ready nodes, and returns that part.
  std::span<u64> pop(std::span<u64> room) {
    room = room.first(std::min<std::size_t>(room.size(), ready));
    unsigned left = count();
    for (u64& node : room) {
      node = nodes[--ready];
      nodes[ready] = nodes[--left];
    }
    size.store(left, std::memory_order_relaxed);
    return room;
  }
};

namespace {

/// A membarrier costs microseconds, so large maps spread it over this many nodes...
constexpr std::size_t largest_batch = 4096;
/// ...unless they come so slowly that they may be large. The clock is read once in so many.
constexpr unsigned patience_microseconds = 1000;
constexpr unsigned clock_period = 16;
/// The most that one write destroys.
constexpr std::size_t handful = 128;
/// Destructors that write to maps would otherwise nest without end. Each level beyond this waits for a bag twice as
/// full, so a map that is written only there is still reclaimed.
constexpr unsigned free_nesting = 3;

bag* add_bag(map_memory& memory, memory_hooks hooks) {
  bag* added = std::construct_at(static_cast<bag*>(allocate_lines(memory, sizeof(bag), hooks)));
  memory.bag_count.fetch_add(1, std::memory_order_relaxed);
  push(memory.bags, added, added->next);
  return added;
}

/// Returns whether it was wanted.
bool put_back(bag& taken) {
  host::report_release(&taken);
  // Publishes the bag to try_take.
  return taken.state.exchange(tenure::idle, std::memory_order_release) == tenure::wanted;
}

/// False if another thread has the bag, and will empty it.
bool take_or_ask(bag& wanted) {
  while (!try_take(wanted)) {
    tenure seen = tenure::taken;
    if (wanted.state.compare_exchange_strong(seen, tenure::wanted, std::memory_order_relaxed) ||
        seen == tenure::wanted) {
      note(event::bag_wanted);
      return false;
    }
  }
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

/// Destroys all that is not guarded.
BUBBLE_NOINLINE drained drain(map_memory& memory, bag& full, memory_hooks hooks) {
  drained result;
  std::array<u64, handful> room;
  for (bool must_scan = true, more = true; more && take_or_ask(full);) {
    if (must_scan) {
      scan(memory, full);
    }
    const std::span nodes = full.pop(room);
    if (full.nodes != full.own_room.data() && full.count() <= bag::own_capacity) {
      move_nodes(memory, full, full.own_room.data(), bag::own_capacity, hooks);
    }
    result = {result.destroyed + nodes.size(), full.kept};
    const bool has_ready = full.ready != 0;
    const bool has_new = full.unscanned() != 0;
    must_scan = put_back(full) && has_new;
    more = has_ready || must_scan;
    dispose(memory, nodes, hooks);
  }
  return result;
}

/// Out of memory, it makes room by destroying, and then returns null.
BUBBLE_NOINLINE bag* find_bag(map_memory& memory, bag* taken, unsigned room, bool last_try, memory_hooks hooks) {
  const last_taken last(memory, &stripe::last_bag);
  if (taken == nullptr && (taken = last.take_any(memory.bags)) == nullptr) {
    note(event::bag_added);
    taken = last.remember(add_bag(memory, hooks));
  }
  if (taken->count() + room <= taken->capacity) {
    return taken;
  }
  const unsigned capacity = std::max(2 * taken->capacity, 32U);
  try {
    move_nodes(memory, *taken, static_cast<u64*>(allocate_lines(memory, capacity * sizeof(u64), hooks)), capacity,
               hooks);
    return taken;
  } catch (...) {
    if (last_try) {
      memory.retire(*taken, 0, 0, hooks);
      throw;
    }
  }
  put_back(*taken);
  drain(memory, *taken, hooks);
  return nullptr;
}

/// Whether the nodes that have come since the last scan, the last `added` of them just now, call for another.
BUBBLE_INLINE bool is_due(const map_memory& memory, const bag& taken, unsigned added, std::size_t batch,
                          memory_hooks hooks) {
  const unsigned fresh = taken.unscanned();
  if (fresh < taken.kept) {  // so that a scan's work is paid for, however many handles there are
    return false;
  }
  if (fresh >= batch) {
    return true;
  }
  // With many writers each waits longer, since every scan interrupts them all.
  return fresh % clock_period < added && (taken.ready == 0 || taken.count() > hooks.call->retire_batch) &&
         microseconds() - taken.scanned_at >
             patience_microseconds * std::max(1U, memory.bag_count.load(std::memory_order_relaxed) / 4);
}

/// Puts the bag back, and destroys as many ready nodes as fit in `room`.
BUBBLE_INLINE void finish_write(map_memory& memory, thread_state& self, bag& taken, std::span<u64> room,
                                memory_hooks hooks) {
  const std::span nodes = taken.pop(room);
  if (taken.ready != 0) {
    const u64 upcoming = taken.nodes[taken.ready - 1];
    native::prefetch_to_write(reinterpret_cast<const void*>(upcoming));
    native::prefetch_to_write(reinterpret_cast<const void*>(upcoming + hooks.call->nodes.least - 1));
  }
  const bool wanted = put_back(taken);
  ++self.destructors_begun;
  dispose(memory, nodes, hooks);
  if (wanted) [[unlikely]] {
    drain(memory, taken, hooks);
  }
  if (recent_thread() == &self) [[likely]] {
    --self.destructors_begun;
  } else {
    self.destructors_ended_elsewhere.fetch_add(1, std::memory_order_relaxed);
  }
}

BUBBLE_NOINLINE void finish_overdue_write(map_memory& memory, thread_state& self, bag& taken, memory_hooks hooks) {
  std::array<u64, handful> room;
  finish_write(memory, self, taken, room, hooks);
}

}  // namespace

bag& map_memory::take_bag(unsigned room, memory_hooks hooks) {
  bag* taken = last_taken(*this, &stripe::last_bag).take_again();
  if (taken != nullptr && taken->count() + room <= taken->capacity) [[likely]] {
    return *taken;
  }
  taken = find_bag(*this, taken, room, false, hooks);
  return taken != nullptr ? *taken : *find_bag(*this, nullptr, room, true, hooks);
}

// One node goes for each that comes. No write then pays for a batch of destructors, and each node is reused while warm.
void map_memory::retire(bag& taken, u64 first, u64 second, memory_hooks hooks) noexcept {
  if (first == 0) {
    if (put_back(taken)) {
      drain(*this, taken, hooks);
    }
    return;
  }
  thread_state& self = *recent_thread();  // attached, since it has just unlinked a node
  ++self.retires;
  taken.add(first);
  if (second != 0) {
    taken.add(second);
  }
  const unsigned added = second != 0 ? 2 : 1;
  const std::size_t batch = std::clamp<std::size_t>(bytes.load(std::memory_order_relaxed) / (16 * sizeof(word)),
                                                    hooks.call->retire_batch, largest_batch);
  const unsigned depth = self.destructors_begun - self.destructors_ended_elsewhere.load(std::memory_order_relaxed);
  if (depth > free_nesting && taken.count() < batch << std::min(depth - free_nesting, 32U)) [[unlikely]] {
    finish_write(*this, self, taken, {}, hooks);
    return;
  }
  if (taken.overdue || is_due(*this, taken, added, batch, hooks)) [[unlikely]] {
    taken.overdue = true;
    if (taken.ready != 0) {  // writes have slowed down, so the bag may hold fewer
      finish_overdue_write(*this, self, taken, hooks);
      return;
    }
    scan(*this, taken);
  }
  std::array<u64, 2> room;
  finish_write(*this, self, taken, std::span(room).first(added), hooks);
}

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
      const drained one = drain(memory, *each, hooks);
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
      each->kept = 0;
      dispose(memory, each->pop(room), hooks);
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
