#include "reclamation.hpp"

#include <algorithm>
#include <array>

#include "runtime.hpp"
#include "table_memory.hpp"

namespace bubble::detail {

/// Marks a map whose nodes this thread is destroying. A destructor may erase from it in turn, which
/// must not start a scan inside this one, and so on down the stack.
struct reclaim_frame {
  const table_chain* chain;
  const reclaim_frame* outer;
};

namespace {

bool is_reclaiming(const operation& op) {
  const reclaim_frame* frame = op.self.reclaiming;
  while (frame != nullptr && frame->chain != &op.chain) {
    frame = frame->outer;
  }
  return frame != nullptr;
}

/// A membarrier costs microseconds, so large maps spread it over this many nodes.
constexpr std::size_t largest_retire_batch = 1024;

u64& link_of(u64 node) { return reinterpret_cast<retired_link*>(node & ~retired_link::tag_mask)->next; }

template <class Count>
void add_hint(atomic<Count>& hint, Count amount) {
  hint.store(hint.load(std::memory_order_relaxed) + amount, std::memory_order_relaxed);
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
  // Pairs with push.
  return top.load(std::memory_order_relaxed) == Item{} ? Item{} : top.exchange(Item{}, std::memory_order_acquire);
}

void push_node(stripe& home, u64 node) {
  push(home.retired, node, link_of(node));
  add_hint<std::size_t>(home.retired_count, 1);
}

/// Nodes that this thread has taken from the stripes.
class node_list {
 public:
  [[nodiscard]] bool empty() const { return top_ == 0; }
  void add(u64 node) { link_of(node) = std::exchange(top_, node); }
  u64 pop() { return std::exchange(top_, link_of(top_)); }

  void take(stripe& from) {
    from.retired_weight.store(0, std::memory_order_relaxed);
    from.retired_count.store(0, std::memory_order_relaxed);
    node_list taken;
    taken.top_ = take_all(from.retired);
    if (empty()) {
      std::swap(top_, taken.top_);
    }
    while (!taken.empty()) {
      add(taken.pop());
    }
  }

  void take_own(const operation& op) {
    for (stripe_set* set = op.chain.read_stripes(); set != nullptr; set = set->older) {
      take(set->of(op.self));
    }
  }

  void take_every(stripe_set* set) {
    for (; set != nullptr; set = set->older) {
      for (stripe& from : *set) {
        take(from);
      }
    }
  }

  /// Disposes of the nodes that no thread guards, keeping the others. Returns whether there were any.
  bool dispose_unguarded(const operation& op) {
    if (empty()) {
      return false;
    }
    heavy_fence(*op.chain.domain);
    const reclaim_frame frame{&op.chain, op.self.reclaiming};
    op.self.reclaiming = &frame;
    node_list kept;
    bool any = false;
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
        note(event::node_freed);
        op.hooks.call->dispose(op.hooks.owner, batch[i]);
        any = true;
      }
    }
    op.self.reclaiming = frame.outer;
    *this = kept;
    return any;
  }

  void give_back(const operation& op) {
    while (!empty()) {
      push_node(op.chain.read_stripes()->of(op.self), pop());
    }
  }

 private:
  u64 top_ = 0;
};

void free_retired_table(table_chain& chain, table* t, memory_hooks hooks) {
  chain.retired_table_count.fetch_sub(1, std::memory_order_relaxed);
  free_table(chain, t, hooks);
}

}  // namespace

void table_chain::retire(u64 node, std::size_t weight, memory_hooks hooks) noexcept {
  const operation op(*this, hooks);
  stripe& home = read_stripes()->of(op.self);
  push_node(home, node);
  add_hint(home.retired_weight, weight);
  ++op.self.retires;
  const std::size_t batch = std::clamp<std::size_t>(bytes.load(std::memory_order_relaxed) / (16 * sizeof(word)),
                                                    rules.limits.retire_batch, largest_retire_batch);
  if (home.retired_weight.load(std::memory_order_relaxed) >= batch && !is_reclaiming(op)) {
    node_list nodes;
    nodes.take_own(op);
    nodes.dispose_unguarded(op);
    nodes.give_back(op);
    collect_tables(op);
  }
}

void table_chain::reclaim(memory_hooks hooks) {
  const operation op(*this, hooks);
  node_list nodes;
  nodes.take_every(read_stripes());
  // Destructors may erase more, or release handles to nodes that were kept.
  for (u64 retires = op.self.retires; nodes.dispose_unguarded(op);) {
    if (std::exchange(retires, op.self.retires) != op.self.retires) {
      nodes.take_own(op);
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
