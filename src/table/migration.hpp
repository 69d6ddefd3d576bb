#pragma once

// How threads share a migration. Each helper is dealt one chunk of the root to sweep. When the chunks run out, helpers
// sweep again any that are unfinished, so a thread that has stopped in one delays nobody. Whoever finds them all done
// sweeps the hands and moves the root on.

#include "table/sweep.hpp"

namespace bubble::detail {

/// Returns whether every chunk is done, after sweeping up to `sweeps_left` unfinished ones.
template <layout L>
bool all_chunks_done(table& source, sweeper<L>& sweep, unsigned sweeps_left) {
  constexpr std::size_t most_flags = 1U << 14U;  // so that no call takes long, however large the table is
  // These two loads acquire the chunks' final words, from the store below and from sweep_chunk.
  std::size_t chunk = source.chunks_checked.load(std::memory_order_acquire);
  for (const std::size_t end = std::min<std::size_t>(source.chunk_count, chunk + most_flags); chunk < end; ++chunk) {
    if (!source.chunk_done[chunk].load(std::memory_order_acquire)) {
      if (sweeps_left-- == 0) {
        break;
      }
      note(event::chunk_swept_again);
      sweep.sweep_chunk(chunk);
    }
  }
  // A slow thread may set this back, which only makes others read some flags again.
  source.chunks_checked.store(chunk, std::memory_order_release);
  return chunk == source.chunk_count;
}

inline void finish_table(const operation& op, table& source) {
  table* expected = &source;
  // This publishes every transfer to read_root. If it fails, it acquires them for this thread's next call.
  if (op.chain.root.compare_exchange_strong(expected, source.next.load(std::memory_order_relaxed),
                                            std::memory_order_acq_rel, std::memory_order_acquire)) {
    note(event::migration_finished);
    retire_table(op, source);
  }
}

/// Does a bounded part of the migration of `root`, which is closed and which the caller guards.
template <layout L>
void help_migration(const operation& op, table& root) {
  sweeper<L> sweep(op, root);
  const std::size_t turn = root.chunks_dealt.fetch_add(1, std::memory_order_relaxed);
  if (turn < root.chunk_count) {
    sweep.sweep_chunk(turn);
  }
  // Other helpers may have been dealt the last chunks while this one swept, so the count is read again.
  const bool all_dealt = root.chunks_dealt.load(std::memory_order_relaxed) >= root.chunk_count;
  const bool overdue = turn + 1 >= root.chunk_count + pacing_for<L>.helpers_before_second_sweep;
  if (all_dealt && all_chunks_done(root, sweep, overdue ? 2 : 0)) {
    sweep.sweep_hands();
    finish_table(op, root);
  }
}

/// Helps until the root is open, and returns it, guarded by `hazard`. Returns null if the map has no table.
template <layout L>
table* finish_migrations(const operation& op, hazard_pointer hazard) {
  for (;;) {
    table* root = table_cursor::protect_root(op.chain, op.self, hazard);
    if (root == nullptr || !root->read_epoch().closed()) {
      return root;
    }
    help_migration<L>(op, *root);
  }
}

}  // namespace bubble::detail
