#pragma once

// What one call carries with it through the general path.

#include <bubble/detail/table/table_chain.hpp>

namespace bubble::detail {

struct operation {
  table_chain& chain;
  thread_state& self;
  memory_hooks hooks;

  BUBBLE_INLINE operation(table_chain& map, memory_hooks memory)
      : chain(map), self(this_thread(*map.runtime)), hooks(memory) {}
};

/// Steps through a map's tables, from the oldest to the newest, and guards the one that it has come to.
class table_cursor {
 public:
  BUBBLE_INLINE table_cursor(const table_chain& chain, const thread_state& self, hazard_pointer hazard)
      : chain_(chain), self_(self), hazard_(hazard) {}
  BUBBLE_INLINE explicit table_cursor(const operation& op) : table_cursor(op.chain, op.self, op.self.table_hazard) {}
  table_cursor(const table_cursor&) = delete;
  table_cursor& operator=(const table_cursor&) = delete;
  BUBBLE_INLINE ~table_cursor() { hazard_.set(nullptr); }

  /// Goes to the root, which is null in a map that has never had a table.
  BUBBLE_INLINE table* start() { return table_ = protect_root(chain_, self_, hazard_); }

  /// Goes to the table after `closed`, which the caller must guard in some way. Returns null if that table has itself
  /// been retired, which means that both have been migrated.
  BUBBLE_INLINE table* enter_after(const table& closed) {
    table* next = closed.next.load(std::memory_order_relaxed);  // the read of the closed epoch has acquired it
    if (next != table_) {
      const u64 generation = closed.generation + 1;
      self_.protect(hazard_, next);
      // `next` never changes, so reading it again would not show that the table is still linked. This count does.
      if (chain_.unlinked.load(std::memory_order_relaxed) > generation) {
        note(event::next_table_retired);
        next = nullptr;
      }
    }
    return table_ = next;
  }

  /// Goes on from a closed table, or starts again at the root if it is too late for that.
  table* go_to_next() {
    note(event::entered_next_table);
    return enter_after(*table_) != nullptr ? table_ : start();
  }

  /// Goes to the table that inserts go to.
  table* newest() {
    for (start(); table_ != nullptr && table_->read_epoch().closed();) {
      go_to_next();
    }
    return table_;
  }

  BUBBLE_INLINE static table* protect_root(const table_chain& chain, const thread_state& self, hazard_pointer hazard) {
    for (table* root = chain.root.load(std::memory_order_relaxed);;) {
      self.protect(hazard, root);
      table* again = chain.read_root();
      if (again == root) [[likely]] {
        return root;
      }
      note(event::guard_retried);
      root = again;
    }
  }

 private:
  const table_chain& chain_;
  const thread_state& self_;
  hazard_pointer hazard_;
  table* table_ = nullptr;
};

}  // namespace bubble::detail
