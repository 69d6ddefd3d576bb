#pragma once

// Free nodes of one size, on their way from the threads that free them to those that allocate.

#include <bubble/detail/memory/pool.hpp>

#include "memory/runtime.hpp"
#include "platform/sanitizers.hpp"

namespace bubble::detail {

/// A stack of chains. To take one, a thread reads the first node of the top chain under a hazard pointer. So that
/// node is *parked* until no hazard names it, which also rules out ABA: the Parked while read invariant.
class depot {
 public:
  void add(free_list chain) {
    free_node_links* below = top_.load(std::memory_order_relaxed);
    do {
      chain.first()->next_chain = below;
    } while (!publish(top_, below, chain.first()));
  }

  /// Empty if the depot is, or if the chain was a single node that had to be parked.
  free_list take_one(thread_state& self) {
    free_node_links* const first = pop(self.table_cell());
    if (first == nullptr) {
      return free_list();
    }
    note(event::chain_taken);
    free_list chain(first->next);
    admit(*self.owner, first, chain);
    unpark(*self.owner, chain);
    return chain;
  }

  /// Calls `f(free_list)` with all that it can give.
  template <std::invocable<free_list> F>
  void take_all(runtime& domain, F f) {
    free_list firsts;
    for (free_node_links* rest = seize(top_); rest != nullptr;) {
      free_node_links* const first = std::exchange(rest, rest->next_chain);
      f(free_list(first->next));
      admit(domain, first, firsts);
    }
    unpark(domain, firsts);
    f(firsts);
  }

 private:
  using stack = atomic<free_node_links*>;

  bool publish(stack& top, free_node_links*& below, free_node_links* added) {
    host::report_release(this);
    // Publishes the nodes to pop and seize.
    return top.compare_exchange_weak(below, added, std::memory_order_release, std::memory_order_relaxed);
  }

  free_node_links* seize(stack& top) {
    // Pairs with publish.
    free_node_links* const all = top.exchange(nullptr, std::memory_order_acquire);
    host::report_acquire(this);
    return all;
  }

  free_node_links* pop(hazard_cell& cell) {
    free_node_links* first = top_.load(std::memory_order_relaxed);
    while (first != nullptr) {
      cell.set(first);
      full_fence();  // with the one in admit, which spares each chain a membarrier
      // Pairs with publish.
      free_node_links* const again = top_.load(std::memory_order_acquire);
      host::report_acquire(this);
      if (std::exchange(first, again) == again &&
          top_.compare_exchange_strong(first, again->next_chain, std::memory_order_relaxed)) {
        break;
      }
    }
    cell.set(nullptr);
    return first;
  }

  /// Adds a node that has left the top to `usable`, or parks it.
  void admit(runtime& domain, free_node_links* node, free_list& usable) {
    full_fence();
    if (const auto address = reinterpret_cast<u64>(node); find_guarded(domain, {&address, 1}).none()) {
      usable.add(node);
      return;
    }
    note(event::chain_parked);
    free_node_links* below = parked_.load(std::memory_order_relaxed);
    do {
      node->next = below;
    } while (!publish(parked_, below, node));
  }

  void unpark(runtime& domain, free_list& usable) {
    if (parked_.load(std::memory_order_relaxed) != nullptr) {
      for (free_list rest(seize(parked_)); !rest.empty();) {
        admit(domain, rest.pop(), usable);
      }
    }
  }

  stack top_{nullptr};
  stack parked_{nullptr};
};

}  // namespace bubble::detail
