#pragma once

// The work that a call does for other threads once its own result is settled: a part of a migration, another try for a
// stashed key, and freeing old tables. None of it may throw, since the call has already taken effect.

#include "table/migration.hpp"

namespace bubble::detail {

/// Runs `work(op, root)` with the root guarded, and then frees the old tables that nobody guards.
template <std::invocable<const operation&, table&> Work>
void help_with_root(table_chain& chain, memory_hooks hooks, Work work) noexcept {
  try {
    const operation op(chain, hooks);
    table_cursor tables(op);
    work(op, *tables.start());
  } catch (...) {
    // Memory has run out. The chunk stays unfinished, and a later call sweeps it again.
  }
  collect_tables(chain, hooks);
}

/// The help that an update or an erase gives.
template <layout L>
void help_after_change(table_chain& chain, memory_hooks hooks) noexcept {
  help_with_root(chain, hooks, [](const operation& op, table& root) {
    if (op.chain.helpers == migration_helpers::all_calls && root.read_epoch().closed()) {
      help_migration<L>(op, root);
    }
  });
}

template <layout L>
BUBBLE_NOINLINE void help_after_insert(table_chain& chain, memory_hooks hooks) noexcept {
  help_with_root(chain, hooks, [](const operation& op, table& root) {
    if (!root.read_epoch().closed()) {
      // Only some inserts try the stash, since in a table that really is full each try would be in vain.
      constexpr unsigned period = pacing_for<L>.stash_retry_period;
      const u64 inserts = op.chain.read_stripes()->of(op.self).inserts.done();
      if (root.stashed.load(std::memory_order_relaxed) > 0 && inserts % period == 0) {
        retry_stashed_key<L>(op, root, inserts / period);
      }
    } else if (op.chain.helpers == migration_helpers::all_calls) {
      help_migration<L>(op, root);
    } else {
      finish_migrations<L>(op, op.self.table_hazard);
    }
  });
}

/// For a lookup that met the closed table of this `generation`. Lookups leave a migration to the writers, but it must
/// still end if those have ceased.
template <layout L>
BUBBLE_NOINLINE void help_after_lookup(table_chain& chain, u64 generation, memory_hooks hooks) noexcept {
  thread_state& self = *recent_thread();
  self.fence();
  if (chain.unlinked.load(std::memory_order_relaxed) > generation) {
    // The migration is over, and this lookup's hazard may have been all that kept the old table.
    full_fence();  // this mirrors the fence in collect_tables
    collect_tables(chain, hooks);
    return;
  }
  if (++self.slow_lookups % pacing_for<L>.lookup_help_period != 0) {
    return;
  }
  {
    table_cursor tables(chain, self, self.table_hazard);
    table& root = *tables.start();
    const std::size_t dealt = root.chunks_dealt.load(std::memory_order_relaxed);
    if (root.dealt_at_last_look.exchange(dealt, std::memory_order_relaxed) != dealt) {
      return;  // somebody has helped since a lookup last looked
    }
  }
  note(event::lookup_helped);
  for (int chunk = 0; chunk < 4; ++chunk) {
    help_after_change<L>(chain, hooks);
  }
}

}  // namespace bubble::detail
