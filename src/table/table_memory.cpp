#include "table/table_memory.hpp"

#include <bubble/detail/memory/blocks.hpp>
#include <memory>

#include <bubble/detail/memory/lists.hpp>
#include "memory/allocation.hpp"
#include "memory/runtime.hpp"
#include "platform/sanitizers.hpp"

namespace bubble::detail {
namespace {

/// The phase that the map's present size calls for: the first, unless a full table is being rebuilt.
epoch starting_epoch(const table_chain& chain, std::size_t slots) {
  const std::size_t size = chain.size();
  unsigned d_max = chain.rules.first_d;
  while (size > chain.rules.phase_end(d_max, slots)) {
    d_max += chain.rules.advance_step;
  }
  return {d_max | (d_max == 2 && size < chain.rules.room_end(slots) ? epoch::roomy_bit : 0)};
}

table* make_table(const operation& op, table_shape shape, u64 generation) {
  const layout_limits& limits = op.chain.rules.limits;
  const std::size_t chunks = (shape.slots + limits.chunk_slots - 1) / limits.chunk_slots;
  const std::size_t hands_at = (shape.slots * sizeof(slot) + cache_line - 1) / cache_line * cache_line;
  const std::size_t flags_at = hands_at + (shape.hands * sizeof(hand));
  const std::size_t flags = chunks == 1 ? 0 : chunks;
  const std::size_t bytes = sizeof(table) + flags_at + (flags * sizeof(atomic<bool>));
  auto* t = std::construct_at(static_cast<table*>(allocate_lines(op.chain, bytes, op.hooks)));
  t->bytes = bytes;
  char* body = reinterpret_cast<char*>(t->slots());
  t->size = extent::of(shape.slots / limits.ways);
  t->hand_mask = shape.hands - 1;
  t->hands = reinterpret_cast<hand*>(body + hands_at);
  t->generation = generation;
  t->walk_limit = op.chain.rules.walk_limit(shape.slots);
  t->slot_count = shape.slots;
  t->capacity = shape.capacity;
  t->chunk_count = chunks;
  t->chunk_done = flags == 0 ? &t->only_chunk_done : reinterpret_cast<atomic<bool>*>(body + flags_at);
  if (!op.hooks.call->standard || !is_zeroed_block(bytes)) {
    std::uninitialized_value_construct_n(t->slots(), shape.slots);
    std::uninitialized_value_construct_n(t->hands, shape.hands);
    std::uninitialized_value_construct_n(t->chunk_done, flags);
  }
  t->has_homes = op.chain.rules.has_homes();
  t->epoch_bits.store(starting_epoch(op.chain, shape.slots).bits, std::memory_order_relaxed);
  host::report_release(t);
  return t;
}

void free_retired_table(table_chain& chain, table* t, memory_hooks hooks) {
  chain.retired_table_count.fetch_sub(1, std::memory_order_relaxed);
  free_table(chain, t, hooks);
}

}  // namespace

void link_new_table(const operation& op, atomic<table*>& link, table_shape shape, u64 generation) {
  prepare_for_table(op.chain, shape.slots, op.hooks);
  table* fresh = make_table(op, shape, generation);
  table* none = nullptr;
  // Publishes the table to read_root, or to start_migration, which passes it on with the epoch.
  if (!link.compare_exchange_strong(none, fresh, std::memory_order_acq_rel, std::memory_order_acquire)) {
    free_table(op.chain, fresh, op.hooks);
  }
}

void free_table(table_chain& chain, table* t, memory_hooks hooks) noexcept {
  host::report_acquire(t);
  host::report_acquire(sanitizer::last_use(t));
  free_lines(chain, t, t->bytes, hooks);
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

void collect_tables(table_chain& chain, memory_hooks hooks) noexcept {
  const auto is_guarded = [&](u64 address) { return find_guarded(*chain.domain, {&address, 1}).any(); };
  for (bool again = true; std::exchange(again, false);) {
    for (table* rest = take_all(chain.retired_tables); rest != nullptr;) {
      table* t = std::exchange(rest, rest->next_retired);
      if (const auto address = reinterpret_cast<u64>(t); is_guarded(address)) {
        note(event::table_kept);
        push(chain.retired_tables, t, t->next_retired);
        // Its last reader may have left meanwhile and found the list empty: the fence mirrors that in after_lookup.
        full_fence();
        again = again || !is_guarded(address);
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
