#include "table/table_memory.hpp"

#include <algorithm>
#include <array>
#include <bubble/detail/memory/lists.hpp>
#include <bubble/detail/memory/pool.hpp>
#include <memory>

#include "memory/allocation.hpp"
#include "memory/fences.hpp"
#include "memory/stripes.hpp"
#include "platform/sanitizers.hpp"

namespace bubble::detail {
namespace {

/// A new table starts in the phase that the map's size calls for. That is the first, unless a full one is being
/// rebuilt.
epoch starting_epoch(const table_chain& chain, std::size_t slots) {
  const std::size_t size = chain.counted_size();
  unsigned d_max = chain.rules.first_d;
  while (size > chain.rules.phase_end(d_max, slots)) {
    d_max += chain.rules.advance_step;
  }
  return {d_max};
}

/// In how many pieces a draft is cleared. A writer takes one at each load check, so they must be few enough to be done
/// before the old table is full.
unsigned pieces_of(const operation& op, const table& t) {
  return comes_zeroed(t.bytes, op.hooks) ? 0 : std::min(t.chunk_count, 64U);
}

void clear_piece(table& t, unsigned piece, unsigned pieces) {
  std::uninitialized_value_construct(t.slots() + (t.slot_count * piece / pieces),
                                     t.slots() + (t.slot_count * (piece + 1) / pieces));
}

/// Allocates a table, and initialises all of it but the slots.
table* make_draft(const operation& op, table_shape shape, u64 generation) {
  const layout_limits& limits = op.chain.rules.limits;
  const std::size_t chunks = (shape.slots + op.chain.chunk_slots - 1) / op.chain.chunk_slots;
  const std::size_t hands_at = (shape.slots * sizeof(slot) + cache_line - 1) / cache_line * cache_line;
  const std::size_t flags_at = hands_at + (shape.hands * sizeof(hand));
  const std::size_t flags = chunks == 1 ? 0 : chunks;
  const std::size_t bytes = sizeof(table) + flags_at + (flags * sizeof(atomic<bool>));
  auto* t = std::construct_at(static_cast<table*>(allocate_lines(op.chain, bytes, op.hooks)));
  t->bytes = bytes;
  char* body = reinterpret_cast<char*>(t->slots());
  t->geometry = table_geometry::of(shape.slots / limits.ways);
  t->hand_mask = shape.hands - 1;
  t->hands = reinterpret_cast<hand*>(body + hands_at);
  t->generation = generation;
  t->walk_limit = op.chain.rules.walk_limit(shape.slots);
  t->slot_count = shape.slots;
  t->capacity = shape.capacity;
  t->chunk_count = static_cast<unsigned>(chunks);
  t->chunk_done = flags == 0 ? &t->only_chunk_done : reinterpret_cast<atomic<bool>*>(body + flags_at);
  if (!comes_zeroed(bytes, op.hooks)) {
    std::uninitialized_value_construct_n(t->hands, shape.hands);
    std::uninitialized_value_construct_n(t->chunk_done, flags);
  }
  t->has_homes = op.chain.rules.has_homes();
  t->epoch_bits.store(starting_epoch(op.chain, shape.slots).bits, std::memory_order_relaxed);
  return t;
}

/// Links a cleared table, or frees it if another thread has linked one.
void link_or_free(const operation& op, atomic<table*>& link, table* cleared) {
  host::report_release(cleared);
  table* none = nullptr;
  // This publishes the table to read_root, or to start_migration, which passes it on with the epoch.
  if (!link.compare_exchange_strong(none, cleared, std::memory_order_acq_rel, std::memory_order_acquire)) {
    note(event::table_lost);
    free_table(op.chain, cleared, op.hooks);
  }
}

void acquire_last_uses(const table* t) {
  host::report_acquire(t);
  host::report_acquire(sanitizer::last_use(t));
}

bool is_guarded(runtime_state& runtime, const table* t) {
  auto address = reinterpret_cast<u64>(t);
  return search_hazards(runtime, {&address, 1}) == 0;
}

void leave_to_runtime(reclamation& shared, table* t) {
  host::report_release(t);
  push(shared.old_tables, t, t->next_retired);
}

void free_retired_table(table_chain& chain, table* t, memory_hooks hooks) {
  chain.retired_table_count.fetch_sub(1, std::memory_order_relaxed);
  free_table(chain, t, hooks);
}

}  // namespace

void link_new_table(const operation& op, atomic<table*>& link, table_shape shape, u64 generation) {
  provide_stripes(op.chain, op.hooks);
  table* const made = make_draft(op, shape, generation);
  if (pieces_of(op, *made) != 0) {
    clear_piece(*made, 0, 1);
  }
  link_or_free(op, link, made);
}

void draft_next_table(const operation& op, table& t, table_shape shape) {
  table* const made = make_draft(op, shape, t.generation + 1);
  const unsigned pieces = pieces_of(op, *made);
  if (pieces == 0) {
    link_or_free(op, t.next, made);
    return;
  }
  made->pieces_uncleared.store(pieces, std::memory_order_relaxed);
  host::report_release(made);
  // This publishes the draft to clear_piece_of_draft. It may only replace a draft whose pieces have all been taken.
  if (const word seen = t.draft.load(std::memory_order_relaxed);
      seen.meta != 0 ||
      !t.draft.compare_exchange(seen, {pieces, reinterpret_cast<u64>(made)}, std::memory_order_release)) {
    free_table(op.chain, made, op.hooks);
  }
  while (clear_piece_of_draft(op, t)) {
  }
}

// A draft needs no hazard pointer. It is neither linked nor freed while a piece that the caller has taken is uncleared.
bool clear_piece_of_draft(const operation& op, table& t) noexcept {
  word seen;
  do {
    if (seen = t.draft.load(std::memory_order_relaxed); seen.meta == 0) {
      return false;
    }
    // This acquires the draft from draft_next_table.
  } while (!t.draft.compare_exchange(seen, {seen.meta - 1, seen.payload}, std::memory_order_acquire));
  auto* const draft = reinterpret_cast<table*>(seen.payload);
  host::report_acquire(draft);
  if (t.next.load(std::memory_order_relaxed) == nullptr) {  // otherwise the draft has lost, and will only be freed
    const unsigned pieces = pieces_of(op, *draft);
    clear_piece(*draft, pieces - static_cast<unsigned>(seen.meta), pieces);
  }
  host::report_release(draft);
  // This publishes the piece to the thread that finishes the last, which acquires it here.
  if (draft->pieces_uncleared.fetch_sub(1, std::memory_order_acq_rel) == 1) {
    host::report_acquire(draft);
    link_or_free(op, t.next, draft);
  }
  return true;
}

void free_table(map_memory& memory, table* t, memory_hooks hooks) noexcept {
  acquire_last_uses(t);
  free_lines(memory, t, t->bytes, hooks);
}

// A small table from the pool is left to the runtime, where many wait for one heavy fence. So a small map grows with no
// system call, and keeps no old table if it then falls idle. Any other table gets a fence of its own.
void retire_table(const operation& op, table& t) noexcept {
  table_chain& chain = op.chain;
  u64 unlinked = chain.unlinked.load(std::memory_order_relaxed);
  while (unlinked <= t.generation &&
         !chain.unlinked.compare_exchange_weak(unlinked, t.generation + 1, std::memory_order_relaxed)) {
  }
  reclamation& shared = *chain.runtime->reclaimer;
  if (const std::size_t bytes = t.bytes; op.hooks.call->standard && bytes < shared.limits.old_table_bytes) {
    chain.bytes.fetch_sub(bytes, std::memory_order_relaxed);
    const std::size_t waiting = shared.old_table_bytes.fetch_add(bytes, std::memory_order_relaxed) + bytes;
    leave_to_runtime(shared, &t);
    if (waiting >= shared.limits.old_table_bytes) {
      collect_old_tables(*chain.runtime);
    }
    return;
  }
  // One fence is enough. After it, no new hazard pointer to the table can pass its check.
  heavy_fence(*chain.runtime);
  chain.retired_table_count.fetch_add(1, std::memory_order_relaxed);
  push(chain.retired_tables, &t, t.next_retired);
}

void collect_old_tables(runtime_state& runtime) noexcept {
  reclamation& shared = *runtime.reclaimer;
  table* rest = take_all(shared.old_tables);
  if (rest == nullptr) {
    return;
  }
  heavy_fence(runtime);
  while (rest != nullptr) {
    std::array<u64, 64> batch{};
    std::size_t count = 0;
    for (; rest != nullptr && count < batch.size(); rest = rest->next_retired) {
      host::report_acquire(rest);
      batch[count++] = reinterpret_cast<u64>(rest);
    }
    const std::size_t unguarded = search_hazards(runtime, std::span(batch).first(count));
    for (std::size_t index = 0; index < count; ++index) {
      if (auto* const t = reinterpret_cast<table*>(batch[index]); index < unguarded) {
        note(event::table_freed);
        acquire_last_uses(t);
        shared.old_table_bytes.fetch_sub(t->bytes, std::memory_order_relaxed);
        free_block(runtime, t, block_shape::of(t->bytes, cache_line));
      } else {
        note(event::table_kept);
        leave_to_runtime(shared, t);
      }
    }
  }
}

void collect_tables(table_chain& chain, memory_hooks hooks) noexcept {
  for (bool again = true; std::exchange(again, false);) {
    for (table* rest = take_all(chain.retired_tables); rest != nullptr;) {
      if (table* const t = std::exchange(rest, rest->next_retired); is_guarded(*chain.runtime, t)) {
        note(event::table_kept);
        push(chain.retired_tables, t, t->next_retired);
        // The table's last reader may have left meanwhile, and found the list empty. This fence mirrors the one in
        // help_after_lookup, so either that reader sees the table in the list, or this thread sees that it has left.
        full_fence();
        again = again || !is_guarded(*chain.runtime, t);
      } else {
        note(event::table_freed);
        free_retired_table(chain, t, hooks);
      }
    }
  }
}

void free_retired_tables(table_chain& chain, memory_hooks hooks) noexcept {
  for (table* rest = take_all(chain.retired_tables); rest != nullptr;) {
    free_retired_table(chain, std::exchange(rest, rest->next_retired), hooks);
  }
}

}  // namespace bubble::detail
