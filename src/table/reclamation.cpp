#include "table/reclamation.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <optional>

#include "memory/runtime.hpp"
#include "table/table_memory.hpp"

namespace bubble::detail {

/// Marks a map whose nodes this thread is destroying. A destructor may erase from it in turn, which
/// must not start a scan inside this one, and so on down the stack.
struct reclaim_frame {
  const table_chain* chain;
  const reclaim_frame* outer;
};

namespace {

/// The other maps whose destructors this call is inside. Empty if it is inside this map's own.
std::optional<unsigned> nesting(const operation& op) {
  unsigned depth = 0;
  for (const reclaim_frame* frame = op.self.reclaiming; frame != nullptr; frame = frame->outer, ++depth) {
    if (frame->chain == &op.chain) {
      return std::nullopt;
    }
  }
  return depth;
}

/// Destructors that write to other maps would otherwise nest through all of them. Each level beyond this waits for a
/// batch twice as large, so a map that is written only there is still reclaimed.
constexpr unsigned free_nesting = 3;

/// A membarrier costs microseconds, so large maps spread it over this many nodes.
constexpr std::size_t largest_retire_batch = 1024;

u64& link_of(u64 node) { return reinterpret_cast<retired_link*>(node & ~retired_link::tag_mask)->next; }

void add_hint(atomic<unsigned>& hint, std::size_t amount) {
  hint.store(hint.load(std::memory_order_relaxed) + static_cast<unsigned>(amount), std::memory_order_relaxed);
}

/// Pushes on a stack that is only ever emptied whole, which rules out ABA.
template <class Item>
void push(atomic<Item>& top, Item item, Item& link) {
  link = top.load(std::memory_order_relaxed);
  // Publishes the link, and the unlinking of the item, to take_all.
  while (!top.compare_exchange_weak(link, item, std::memory_order_release, std::memory_order_relaxed)) {
  }
}

template <class Item>
Item take_all(atomic<Item>& top) {
  // Pairs with push, and with itself: whoever finds the stack taken also sees its taker's `on_loan`.
  return top.load(std::memory_order_acquire) == Item{} ? Item{} : top.exchange(Item{}, std::memory_order_acq_rel);
}

void push_node(stripe& home, u64 node) {
  push(home.retired, node, link_of(node));
  add_hint(home.retired_count, 1);
}

/// Nodes that this thread has taken from the stripes.
class node_list {
 public:
  explicit node_list(u64 top = 0) : top_(top) {}

  [[nodiscard]] bool empty() const { return top_ == 0; }
  [[nodiscard]] u64 top() const { return top_; }
  void add(u64 node) { link_of(node) = std::exchange(top_, node); }
  u64 pop() { return std::exchange(top_, link_of(top_)); }

  void take_retired(stripe& from) {
    from.retired_weight.store(0, std::memory_order_relaxed);
    from.retired_count.store(0, std::memory_order_relaxed);
    join(node_list(take_all(from.retired)));
  }

  void take_own(stripe_set* set, const thread_state& self) {
    for (; set != nullptr; set = set->older) {
      take(set->of(self));
    }
  }

  void take_every(stripe_set* set) {
    for (; set != nullptr; set = set->older) {
      for (stripe& from : *set) {
        take(from);
      }
    }
  }

  /// Moves the nodes that no thread guards to `unguarded`, and returns how many.
  std::size_t scan(const operation& op, node_list& unguarded) {
    if (empty()) {
      return 0;
    }
    heavy_fence(*op.chain.domain);
    node_list kept;
    std::size_t moved = 0;
    std::array<u64, scan_batch> batch;
    while (!empty()) {
      std::size_t count = 0;
      for (; count < batch.size() && !empty(); ++count) {
        batch[count] = pop();
      }
      const std::size_t guarded = keep_guarded(op.self, std::span(batch).first(count));
      for (std::size_t i = 0; i < guarded; ++i) {
        note(event::node_kept);
        kept.add(batch[i]);
      }
      for (std::size_t i = guarded; i < count; ++i) {
        unguarded.add(batch[i]);
      }
      moved += count - guarded;
    }
    *this = kept;
    return moved;
  }

  /// For nodes that a scan found unguarded. Returns how many went.
  std::size_t dispose(const operation& op, std::size_t most = std::numeric_limits<std::size_t>::max()) {
    const reclaim_frame frame{&op.chain, op.self.reclaiming};
    op.self.reclaiming = &frame;
    std::size_t count = 0;
    for (; count < most && !empty(); ++count) {
      const u64 node = pop();
      prefetch_node(top_);
      note(event::node_freed);
      op.hooks.call->dispose(op.hooks.owner, node);
    }
    op.self.reclaiming = frame.outer;
    return count;
  }

  void give_back(const operation& op) {
    while (!empty()) {
      push_node(op.chain.read_stripes()->of(op.self), pop());
    }
  }

 private:
  static void prefetch_node(u64 node) {
    if (node != 0) {
      native::prefetch_to_write(reinterpret_cast<const void*>(node));
      native::prefetch_to_write(reinterpret_cast<const void*>(node + cache_line));
    }
  }

  void join(node_list taken) {
    if (empty()) {
      std::swap(top_, taken.top_);
    }
    while (!taken.empty()) {
      add(taken.pop());
    }
  }

  /// In this order, so that nodes on their way from one list to the other are not missed.
  void take(stripe& from) {
    take_retired(from);
    if (const u64 ready = take_all(from.ready); ready != stripe::on_loan) {
      join(node_list(ready));
    }
  }

  u64 top_;
};

/// Destroys what it can of the thread's nodes in `set` and the older ones.
void dispose_at_once(const operation& op, stripe_set* set) {
  node_list nodes;
  node_list unguarded;
  nodes.take_own(set, op.self);
  nodes.scan(op, unguarded);
  nodes.give_back(op);
  unguarded.dispose(op);
}

/// One node goes for each that is retired. No write then pays for a batch of destructors, and the allocator can hand
/// each block straight back, from the thread's cache and still warm. For the stripe's own thread alone.
void dispose_gradually(const operation& op, stripe& home, std::size_t weight, bool scan_due) {
  node_list ready(home.ready.exchange(stripe::on_loan, std::memory_order_relaxed));
  std::size_t count = ready.empty() ? 0 : home.ready_count.load(std::memory_order_relaxed);
  if (scan_due) {
    ready.dispose(op);
    node_list nodes;
    nodes.take_retired(home);
    count = nodes.scan(op, ready);
    nodes.give_back(op);
  }
  count -= ready.dispose(op, weight);
  home.ready_count.store(static_cast<unsigned>(count), std::memory_order_relaxed);
  u64 loan = stripe::on_loan;
  // Publishes the links to take_all. If that has called in the loan, reclaim() wants the nodes gone.
  if (!home.ready.compare_exchange_strong(loan, ready.top(), std::memory_order_release, std::memory_order_relaxed)) {
    note(event::loan_called_in);
    ready.dispose(op);
  }
}

void free_retired_table(table_chain& chain, table* t, memory_hooks hooks) {
  chain.retired_table_count.fetch_sub(1, std::memory_order_relaxed);
  free_table(chain, t, hooks);
}

}  // namespace

void table_chain::retire(u64 node, std::size_t weight, memory_hooks hooks) noexcept {
  const operation op(*this, hooks);
  stripe_set& set = *read_stripes();
  stripe& home = set.of(op.self);
  push_node(home, node);
  add_hint(home.retired_weight, weight);
  ++op.self.retires;
  const std::size_t batch = std::clamp<std::size_t>(bytes.load(std::memory_order_relaxed) / (16 * sizeof(word)),
                                                    rules.limits.retire_batch, largest_retire_batch);
  const std::optional<unsigned> depth = nesting(op);
  if (!depth) {
    return;
  }
  const unsigned doublings = std::clamp(*depth, free_nesting, 32U) - free_nesting;
  const bool scan_due = home.retired_weight.load(std::memory_order_relaxed) >= batch << doublings;
  const bool gradual = doublings == 0 && !set.is_shared_by(op.self);
  if (gradual) {
    dispose_gradually(op, home, weight, scan_due);
  }
  if (scan_due) {
    // Older stripes' nodes are not made ready here, where a reclaim() that is under way may have been already.
    dispose_at_once(op, gradual ? set.older : &set);
    collect_tables(op);
  }
}

void table_chain::reclaim(memory_hooks hooks) {
  const operation op(*this, hooks);
  node_list nodes;
  nodes.take_every(read_stripes());
  // Destructors may erase more, or release handles to nodes that were kept.
  for (node_list unguarded; nodes.scan(op, unguarded) != 0;) {
    const u64 retires = op.self.retires;
    unguarded.dispose(op);
    if (retires != op.self.retires) {
      nodes.take_own(read_stripes(), op.self);
    }
  }
  nodes.give_back(op);
  collect_tables(op);
}

void retire_table(table_chain& chain, table& t) noexcept {
  u64 unlinked = chain.unlinked.load(std::memory_order_relaxed);
  while (unlinked <= t.generation &&
         !chain.unlinked.compare_exchange_weak(unlinked, t.generation + 1, std::memory_order_relaxed)) {
  }
  // Once is enough: from here on no new hazard for the table passes its check.
  heavy_fence(*chain.domain);
  chain.retired_table_count.fetch_add(1, std::memory_order_relaxed);
  push(chain.retired_tables, &t, t.next_retired);
}

void collect_tables(const operation& op) noexcept {
  for (table* rest = take_all(op.chain.retired_tables); rest != nullptr;) {
    table* t = std::exchange(rest, rest->next_retired);
    auto object = reinterpret_cast<u64>(t);
    if (keep_guarded(op.self, {&object, 1}) != 0) {
      note(event::table_kept);
      push(op.chain.retired_tables, t, t->next_retired);
    } else {
      note(event::table_freed);
      free_retired_table(op.chain, t, op.hooks);
    }
  }
}

void free_retired(table_chain& chain, memory_hooks hooks) noexcept {
  stripe_set* sets = chain.stripes.exchange(nullptr, std::memory_order_relaxed);
  node_list nodes;
  nodes.take_every(sets);
  for (table* rest = take_all(chain.retired_tables); rest != nullptr;) {
    free_retired_table(chain, std::exchange(rest, rest->next_retired), hooks);
  }
  while (sets != nullptr) {
    free_stripes(chain, std::exchange(sets, sets->older), hooks);
  }
  while (!nodes.empty()) {
    hooks.call->dispose(hooks.owner, nodes.pop());
  }
}

}  // namespace bubble::detail
