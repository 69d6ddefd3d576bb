#pragma once

#include <bubble/detail/table/table_chain.hpp>

namespace bubble::detail {

/// What every step of one call needs.
struct operation {
  table_chain& chain;
  thread_state& self;
  memory_hooks hooks;

  BUBBLE_INLINE operation(table_chain& map, memory_hooks memory)
      : chain(map), self(this_thread(*map.runtime)), hooks(memory) {}
  BUBBLE_INLINE operation(table_chain& map, thread_state& thread, memory_hooks memory)
      : chain(map), self(thread), hooks(memory) {}
};

/// Keeps one table of a chain from being freed.
class table_cursor {
 public:
  BUBBLE_INLINE table_cursor(const table_chain& chain, const thread_state& self, hazard_pointer cell)
      : chain_(chain), self_(self), cell_(cell) {}
  BUBBLE_INLINE explicit table_cursor(const operation& op) : table_cursor(op.chain, op.self, op.self.table_hazard) {}
  table_cursor(const table_cursor&) = delete;
  table_cursor& operator=(const table_cursor&) = delete;
  BUBBLE_INLINE ~table_cursor() { cell_.set(nullptr); }

  /// The root, or null in a map that has never had a table.
  BUBBLE_INLINE table* start() { return table_ = protect_root(chain_, self_, cell_); }

  /// The table after `closed`, which must be protected, here or elsewhere. Null if that table has
  /// been retired, which means that both have been migrated.
  BUBBLE_INLINE table* enter_after(const table& closed) {
    table* next = closed.next.load(std::memory_order_relaxed);  // acquired with the closed epoch
    if (next != table_) {
      const u64 generation = closed.generation + 1;
      self_.protect(cell_, next);
      if (chain_.unlinked.load(std::memory_order_relaxed) > generation) {
        note(event::next_table_retired);
        next = nullptr;
      }
    }
    return table_ = next;
  }

  /// Where a key that the present table, now closed, does not hold is to be sought.
  table* go_to_next() {
    note(event::entered_next_table);
    return enter_after(*table_) != nullptr ? table_ : start();
  }

  /// The table that inserts go to.
  table* newest() {
    for (start(); table_ != nullptr && table_->read_epoch().closed();) {
      go_to_next();
    }
    return table_;
  }

  BUBBLE_INLINE static table* protect_root(const table_chain& chain, const thread_state& self, hazard_pointer cell) {
    for (table* root = chain.root.load(std::memory_order_relaxed);;) {
      self.protect(cell, root);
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
  hazard_pointer cell_;
  table* table_ = nullptr;
};

}  // namespace bubble::detail
