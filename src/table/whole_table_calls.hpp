#pragma once

// word_table's calls on the whole table: resizing, statistics and destruction. Every change of size is a migration,
// which the caller starts and then sees through.

#include <bubble/detail/memory/pool.hpp>
#include <bubble/detail/table/word_table.hpp>

#include "memory/allocation.hpp"
#include "memory/bags.hpp"
#include "memory/runtime.hpp"
#include "memory/stripes.hpp"
#include "table/migration.hpp"

namespace bubble::detail {

using wanted_shape = std::optional<table_shape>;

/// Finishes any migration, and starts another for as long as `wanted(root)` returns a shape.
template <layout L, std::invocable<const table&> Wanted>
void resize(const operation& op, Wanted wanted) {
  for (bool done = false; !done; collect_tables(op.chain, op.hooks)) {
    const table_cursor clears_the_hazard(op);
    table* root = finish_migrations<L>(op, op.self.table_hazard);
    const wanted_shape shape = root == nullptr ? std::nullopt : wanted(*root);
    if (shape) {
      start_migration(op, *root, *shape);
    }
    done = !shape;
  }
}

/// Moves a growable map to the table for so many entries, but only if that saves an eighth. Otherwise shrinking after
/// every erase would take quadratic time. A fixed map stays, since it could not get its capacity back.
template <layout L>
void shrink(const operation& op, std::size_t least_entries) {
  const tuning& rules = op.chain.rules;
  bool tried = !rules.growable;
  resize<L>(op, [&](const table& t) -> wanted_shape {
    const std::size_t slots = rules.slots_for(std::max(op.chain.counted_size(), least_entries));
    if (std::exchange(tried, true) || slots > t.slot_count - (t.slot_count / 8) || slots == t.slot_count) {
      return std::nullopt;
    }
    return table_shape::usual(rules, slots);
  });
}

/// Frees the old tables and the plain nodes that maps with std::allocator have left to the runtime.
inline void collect_from_runtime(runtime_state& runtime, memory_hooks hooks) {
  if (hooks.call->standard) {
    collect_old_tables(runtime);
    if (hooks.call->dispose != nullptr) {
      reclaim_plain_nodes(runtime);
    }
  }
}

template <layout L>
void word_table<L>::grow_to(std::size_t entries, memory_hooks hooks) {
  const tuning& rules = chain_.rules;
  const std::size_t slots = rules.slots_for(entries);
  if (entries == 0) {
    return;
  }
  const operation op(chain_, hooks);
  if (chain_.read_root() == nullptr) {
    install_first_table(op, table_shape::usual(rules, slots));
  }
  resize<L>(op, [&](const table& t) -> wanted_shape {
    if (t.capacity >= entries) {
      return std::nullopt;
    }
    // The table grows by at least a quarter, so that reserve(size() + 1) in a loop does not take quadratic time.
    const std::size_t step = t.slot_count / 4 / L::limits.ways * L::limits.ways;
    return table_shape::usual(rules, std::max(slots, std::min(t.slot_count + step, rules.max_slots())));
  });
}

template <layout L>
void word_table<L>::reserve(std::size_t entries, memory_hooks hooks) {
  grow_to(entries, hooks);
  std::size_t most = chain_.reserved_entries.load(std::memory_order_relaxed);
  while (most < entries && !chain_.reserved_entries.compare_exchange_weak(most, entries, std::memory_order_relaxed)) {
  }
}

template <layout L>
void word_table<L>::match_capacity(const word_table& source, memory_hooks hooks) {
  const table_stats model = source.header_stats();
  if (model.slots == 0) {
    return;
  }
  const std::size_t size = chain_.counted_size();
  const std::size_t slots = std::max(model.slots, size > model.capacity ? chain_.rules.slots_for(size) : 0);
  const table_shape shape{slots, model.capacity, chain_.rules.hands_for(slots)};
  const operation op(chain_, hooks);
  if (chain_.read_root() == nullptr) {
    install_first_table(op, shape);
  }
  bool tried = false;
  resize<L>(op, [&](const table& t) {
    return std::exchange(tried, true) || t.capacity == shape.capacity ? wanted_shape() : shape;
  });
}

template <layout L>
void word_table<L>::shrink_to_fit(memory_hooks hooks) {
  const auto give_back = [&] {
    chain_.reclaim(hooks);
    collect_from_runtime(*chain_.runtime, hooks);
    if (hooks.call->standard) {
      trim_pool(*chain_.runtime);
    }
  };
  give_back();  // this comes first too, since a smaller table needs memory
  chain_.reserved_entries.store(0, std::memory_order_relaxed);
  const u64 before = chain_.unlinked.load(std::memory_order_relaxed);
  shrink<L>(operation(chain_, hooks), 0);
  if (chain_.unlinked.load(std::memory_order_relaxed) != before) {
    give_back();
  }
}

// A clear reads the whole table, so one burst of entries would slow every later clear for good. The table shrinks only
// at the third sparse clear in a row. By then the wasted reading has cost about as much as growing again would.
template <layout L>
void word_table<L>::after_clear(std::size_t erased, memory_hooks hooks) {
  constexpr std::size_t least_slow_table = 4096;
  chain_.reclaim(hooks);
  const std::size_t needed = std::max(erased, chain_.reserved_entries.load(std::memory_order_relaxed));
  const std::size_t slots = header_stats().slots;
  if (slots < least_slow_table || needed >= slots / 16) {
    chain_.sparse_clears.store(0, std::memory_order_relaxed);
  } else if (chain_.sparse_clears.fetch_add(1, std::memory_order_relaxed) >= 2) {
    try {
      shrink<L>(operation(chain_, hooks), needed);
    } catch (...) {
      // There is no memory for the smaller table. The entries are gone all the same, and the next clear tries again.
    }
  }
}

template <layout L>
void word_table<L>::reclaim(memory_hooks hooks) {
  chain_.reclaim(hooks);  // this comes first, since finishing a migration may need memory
  resize<L>(operation(chain_, hooks), [](const table& /*root*/) { return wanted_shape(); });
  collect_from_runtime(*chain_.runtime, hooks);
}

template <layout L>
table* word_table<L>::table_at_rest(memory_hooks hooks) const {
  const operation op(chain_, hooks);
  const table_cursor clears_the_hazard(op);
  return finish_migrations<L>(op, op.self.table_hazard);  // only an insert that ran out of memory leaves one unfinished
}

template <layout L>
std::size_t word_table<L>::location_of(table& t, u64 key) {
  locate_result seen;
  locate<L>(t, key, seen);
  return seen.found.in_hand ? t.slot_count + (key & t.hand_mask)
                            : static_cast<std::size_t>(seen.found.cell - t.slots());
}

/// Calls one of the two functions with each slot and each hand's state that holds some key's payload.
template <std::invocable<word> InSlot, std::invocable<word> InHand>
void for_each_holder(table& t, InSlot in_slot, InHand in_hand) {
  for (const slot& cell : std::span(t.slots(), t.slot_count)) {
    if (const word seen = read(cell); kind_of(seen.meta) == kind::live || kind_of(seen.meta) == kind::frozen) {
      in_slot(seen);
    }
  }
  for (const hand& each : std::span(t.hands, t.hand_mask + 1)) {
    if (const word state = read(each.state); holds_key(status_of(state.meta))) {
      in_hand(state);
    }
  }
}

/// Fills in what the headers give, and calls `f(table, epoch)` for each table on the way.
template <std::invocable<table&, epoch> F>
table_stats stats_of(const table_chain& chain, F f) {
  table_stats result;
  result.size = chain.size();
  result.d_max = chain.rules.first_d;
  result.bytes = chain.bytes.load(std::memory_order_relaxed);
  const thread_state& self = this_thread(*chain.runtime);
  table_cursor tables(chain, self, self.table_hazard);
  table* t = tables.start();
  result.migrations = t == nullptr ? 0 : t->generation;
  while (t != nullptr) {
    const epoch now = t->read_epoch();
    ++result.tables;
    result.slots = t->slot_count;
    result.d_max = now.d_max();
    result.capacity = t->capacity;
    result.hands = t->hand_mask + 1;
    f(*t, now);
    t = now.closed() ? tables.go_to_next() : nullptr;
  }
  return result;
}

template <layout L>
table_stats word_table<L>::header_stats() const {
  return stats_of(chain_, [](table& /*t*/, epoch /*now*/) {});
}

template <layout L>
table_stats word_table<L>::stats() const {
  std::size_t keys = 0;
  std::size_t probes = 0;
  std::size_t stashed = 0;
  table_stats result = stats_of(chain_, [&](table& t, epoch now) {
    const auto count_probes = [&](word seen) {
      ++keys;
      probes += now.d_max() - std::min(choice_of<L>(seen.meta), now.d_max() - 1);
    };
    for_each_holder(t, count_probes,
                    [&](word state) { stashed += status_of(state.meta) == hand_status::stashed ? 1U : 0U; });
  });
  result.stash = stashed;
  result.mean_hit_probes = keys == 0 ? 0 : static_cast<double>(probes) / static_cast<double>(keys);
  result.retired = chain_.retired_table_count.load(std::memory_order_relaxed) + retired_nodes(chain_);
  return result;
}

/// Disposes of the nodes that a table holds. Each waits in a short queue first, so that their cache misses overlap.
inline void dispose_payloads(map_memory& memory, table& t, memory_hooks hooks) {
  std::array<u64, 16> waiting{};
  std::size_t turn = 0;
  const auto enqueue = [&](word seen) {
    prefetch_to_free(seen.payload);
    if (const u64 oldest = std::exchange(waiting[turn++ % waiting.size()], seen.payload)) {
      hooks.call->dispose_all(memory, hooks.allocator, oldest);
    }
  };
  for_each_holder(t, enqueue, enqueue);
  for (std::size_t left = waiting.size(); left != 0; --left) {
    enqueue({});
  }
}

template <layout L>
void word_table<L>::destroy(memory_hooks hooks) noexcept {
  const bool had_many_slabs = may_fill_many_slabs(chain_, hooks);
  const bool had_huge_pages = had_many_slabs && is_large(chain_);
  // The entries' destructors may use the map. They find it empty, and what they insert is destroyed in the next round.
  while (stripe_set* stripes = take_all(chain_.stripes)) {
    table* rest = take_all(chain_.root);
    free_stripes(chain_, stripes, hooks);
    free_retired_tables(chain_, hooks);
    empty_bags(chain_, hooks);
    while (rest != nullptr) {
      table* t = std::exchange(rest, rest->next.load(std::memory_order_relaxed));
      if (hooks.call->dispose != nullptr) {
        dispose_payloads(chain_, *t, hooks);
      }
      free_table(chain_, t, hooks);
    }
  }
  free_bags(chain_, hooks);
  if (had_many_slabs) {
    reclaim_plain_nodes(*chain_.runtime);
    had_huge_pages ? trim_pool(*chain_.runtime) : empty_thread_cache(*chain_.runtime);
  }
}

}  // namespace bubble::detail
