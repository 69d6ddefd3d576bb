#pragma once

// word_table's calls on the whole table: resizing, statistics and destruction.

#include <bubble/detail/memory/pool.hpp>
#include <bubble/detail/table/word_table.hpp>

#include "memory/allocation.hpp"
#include "memory/bags.hpp"
#include "memory/runtime.hpp"
#include "memory/stripes.hpp"
#include "table/migration.hpp"

namespace bubble::detail {

/// Migrates until `wanted(root)` gives no more slot counts.
template <layout L, std::invocable<const table&> Wanted>
void resize(const operation& op, Wanted wanted) {
  for (bool done = false; !done; collect_tables(op.chain, op.hooks)) {
    const table_cursor clears_the_hazard(op);
    table* root = finish_migrations<L>(op, op.self.table_hazard);
    const std::optional<std::size_t> slots = root == nullptr ? std::nullopt : wanted(*root);
    if (slots) {
      start_migration(op, *root, table_shape::usual(op.chain.rules, *slots));
    }
    done = !slots;
  }
}

/// Frees what maps with std::allocator have left to the runtime, this one among them.
inline void collect_from_runtime(runtime_state& runtime, memory_hooks hooks) {
  if (hooks.call->standard) {
    collect_old_tables(runtime);
    if (hooks.call->dispose != nullptr) {
      reclaim_plain_nodes(runtime);
    }
  }
}

template <layout L>
void word_table<L>::reserve(std::size_t entries, memory_hooks hooks) {
  const std::size_t slots = chain_.rules.slots_for(entries);
  if (entries == 0) {
    return;
  }
  const operation op(chain_, hooks);
  if (chain_.read_root() == nullptr) {
    install_first_table(op, slots);
  }
  resize<L>(op, [&](const table& t) -> std::optional<std::size_t> {
    if (t.capacity >= entries) {
      return std::nullopt;
    }
    // At least a quarter more, so that reserve(size() + 1) in a loop is not quadratic.
    const std::size_t step = t.slot_count / 4 / L::limits.ways * L::limits.ways;
    return std::max(slots, std::min(t.slot_count + step, chain_.rules.max_slots()));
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
  give_back();                          // first, since a smaller table needs memory too
  bool tried = !chain_.rules.growable;  // a fixed map could not get its capacity back
  const u64 before = chain_.unlinked.load(std::memory_order_relaxed);
  resize<L>(operation(chain_, hooks), [&](const table& t) -> std::optional<std::size_t> {
    const std::size_t slots = chain_.rules.slots_for(chain_.size());
    // Only if it saves an eighth, so that shrinking after every erase is not quadratic.
    if (std::exchange(tried, true) || slots > t.slot_count - (t.slot_count / 8) || slots == t.slot_count) {
      return std::nullopt;
    }
    return slots;
  });
  if (chain_.unlinked.load(std::memory_order_relaxed) != before) {
    give_back();
  }
}

template <layout L>
void word_table<L>::reclaim(memory_hooks hooks) {
  chain_.reclaim(hooks);  // first, since finishing a migration may need memory
  resize<L>(operation(chain_, hooks), [](const table&) { return std::optional<std::size_t>(); });
  collect_from_runtime(*chain_.runtime, hooks);
}

template <layout L>
table* word_table<L>::table_at_rest(memory_hooks hooks) const {
  const operation op(chain_, hooks);
  const table_cursor clears_the_hazard(op);
  return finish_migrations<L>(op, op.self.table_hazard);  // only an insert that ran out of memory leaves one
}

template <layout L>
std::size_t word_table<L>::location_of(table& t, u64 key) {
  locate_result seen;
  locate<L>(t, key, seen);
  return seen.found.in_hand ? t.slot_count + (key & t.hand_mask)
                            : static_cast<std::size_t>(seen.found.cell - t.slots());
}

/// Calls `f(word)` for each slot and hand of `t` that holds some key's payload.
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

template <layout L>
table_stats word_table<L>::stats(bool scan) const {
  table_stats result;
  result.size = chain_.size();
  result.d_max = chain_.rules.first_d;
  result.bytes = chain_.bytes.load(std::memory_order_relaxed);
  result.retired = chain_.retired_table_count.load(std::memory_order_relaxed) + (scan ? retired_nodes(chain_) : 0);

  const thread_state& self = this_thread(*chain_.runtime);
  table_cursor tables(chain_, self, self.table_hazard);
  table* t = tables.start();
  result.migrations = t == nullptr ? 0 : t->generation;
  std::size_t keys = 0;
  std::size_t probes = 0;
  while (t != nullptr) {
    const epoch now = t->read_epoch();
    ++result.tables;
    result.slots = t->slot_count;
    result.d_max = now.d_max();
    result.capacity = t->capacity;
    result.hands = t->hand_mask + 1;
    if (scan) {
      for_each_holder(
          *t,
          [&](word seen) {
            ++keys;
            probes += now.d_max() - std::min(choice_of<L>(seen.meta), now.d_max() - 1);
          },
          [&](word state) { result.stash += status_of(state.meta) == hand_status::stashed ? 1U : 0U; });
    }
    t = now.closed() ? tables.go_to_next() : nullptr;
  }
  result.mean_hit_probes = keys == 0 ? 0 : static_cast<double>(probes) / static_cast<double>(keys);
  return result;
}

/// Each payload waits for a few others, so that their cache misses overlap.
inline void dispose_payloads(map_memory& memory, table& t, memory_hooks hooks) {
  std::array<u64, 16> waiting{};
  std::size_t turn = 0;
  const auto pass = [&](word seen) {
    prefetch_to_free(seen.payload);
    if (const u64 oldest = std::exchange(waiting[turn++ % waiting.size()], seen.payload)) {
      hooks.call->dispose_all(memory, hooks.allocator, oldest);
    }
  };
  for_each_holder(t, pass, pass);
  for (std::size_t left = waiting.size(); left != 0; --left) {
    pass({});
  }
}

template <layout L>
void word_table<L>::destroy(memory_hooks hooks) noexcept {
  const bool had_many_slabs = may_fill_many_slabs(chain_, hooks);
  const bool had_huge_pages = had_many_slabs && is_large(chain_);
  // Destructors may use the map. They find it empty, and what they insert goes in the next round.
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
