#pragma once

// word_table's general lookup and writes: the protocol of one table, carried along the chain.

#include <bubble/detail/table/word_table.hpp>

#include "table/migration.hpp"
#include "table/quick_insert.hpp"

namespace bubble::detail {

template <layout L>
lookup word_table<L>::load_general(u64 key, hazard_cell* node_cell) const {
  const thread_state& self = this_thread(*chain_.domain);
  cursor tables(chain_, self, self.table_cell());
  sighting seen;
  bool migrating = false;
  for (table* t = tables.start(); t != nullptr;) {
    locate<L>(*t, key, seen);
    migrating = migrating || seen.during.closed();
    if (const home& at = seen.found) {
      if (at.frozen()) {
        note(event::found_frozen);
      }
      if (node_cell != nullptr) {
        self.protect(*node_cell, reinterpret_cast<const void*>(at.seen.payload));
        if (read(*at.cell) != at.seen) {
          note(event::guard_retried);
          continue;
        }
      }
      return {at.seen.payload, true, migrating};
    }
    if (!seen.during.closed()) {
      break;
    }
    t = tables.descend();
  }
  return {};
}

template <layout L>
lookup word_table<L>::load_later_phase(u64 key) const {
  lookup result;
  return try_load<bucket_triple<L>>(key, result) ? result : load_general(key, nullptr);
}

template <layout L>
lookup word_table<L>::load_node_later_phase(u64 key, hazard_cell& cell) const {
  lookup result;
  const auto protect = [&](const thread_state& /*self*/, const void* node) {
    cell.set_owned(node);
    return &cell;
  };
  return try_load_node<bucket_triple<L>, false>(key, protect, result) ? result : load_general(key, &cell);
}

template <layout L>
bool word_table<L>::compare_exchange_again(u64 key, u64 expected, change desired, memory_hooks hooks) {
  return compare_exchange(key, expected, desired, hooks);
}

/// One CAS on a key's slot or hand.
inline bool write_in_place(const operation& op, table& t, const home& at, change desired) {
  const bool erase = desired.removes();
  const bool stashed = at.in_hand && phase_of(at.seen.meta) == phase::stashed;
  word next{at.seen.meta, desired.payload};
  if (erase) {
    next = at.in_hand ? next_state(at.seen, stashed ? phase::free : phase::gone) : vacated_word;
  }
  if (!replace(*at.cell, at.seen, next)) {
    return false;
  }
  if (at.in_hand) {
    note(event::written_in_hand);
  }
  if (desired.what == change::action::erase) {
    op.chain.read_stripes()->count_erase(op.self);
  }
  if (erase && stashed) {
    t.stashed.fetch_sub(1, std::memory_order_relaxed);
  }
  return true;
}

template <layout L>
bool word_table<L>::replace_general(u64 key, u64 expected, change desired, memory_hooks hooks) {
  {
    const operation op(chain_, hooks);
    cursor tables(op);
    sighting seen;
    for (table* t = tables.start();;) {
      locate_to_write<L>(*t, key, seen);
      if (!seen.found && seen.during.closed()) {
        t = tables.descend();
      } else if (!seen.found || seen.found.seen.payload != expected) {
        return false;
      } else if (seen.found.frozen()) {
        note(event::found_frozen);
        migrator<L>(op, *t).transfer(key, seen.found);  // the Moved before written invariant
      } else if (write_in_place(op, *t, seen.found, desired)) {
        break;
      }
    }
  }
  help(hooks);
  return true;
}

template <layout L>
lookup word_table<L>::insert_quickly(u64 key, u64 payload, memory_hooks hooks, thread_state& self) {
  hazard_cell& cell = self.table_cell();
  if (table* t = enter_quickly(self, cell, bucket_pair<L>::serves)) [[likely]] {
    const bucket_pair<L> pair(*t, key);
    pair.prefetch_to_write();
    __builtin_prefetch(&t->hand_of(key));
    const user_insert caller{chain_.read_stripes(), &self};
    if (chain_.rules.look_ahead && caller.stripes->of(self).credit.load(std::memory_order_relaxed) > 0 &&
        t->stashed.load(std::memory_order_relaxed) <= 0) [[likely]] {
      const quick outcome = quick_insert<L>(self, *t, pair, key, payload, caller);
      if (outcome == quick::inserted ||
          (outcome == quick::full && quick_insert_by_swap<L>({chain_, self, hooks}, *t, key, payload, caller)))
          [[likely]] {
        cell.set(nullptr);
        return {};
      }
      if (const unsigned matches = outcome == quick::named ? pair.match(key) : 0) {
        const candidate at = pair.template first<kind::live>(matches, key);
        if (const word seen = read_wide(*at.cell); seen.meta == at.meta) {
          cell.set(nullptr);
          return {seen.payload, true};
        }
      }
    }
  }
  cell.set(nullptr);
  return insert_general(key, payload, hooks);
}

BUBBLE_INLINE bool load_check_due(const operation& op) {
  return op.chain.read_root() == nullptr ||
         op.chain.read_stripes()->of(op.self).credit.load(std::memory_order_relaxed) <= 0;
}

template <layout L>
bool word_table<L>::admit_collision(u64 key, u64 seen, memory_hooks hooks) {
  if (const operation op(chain_, hooks); load_check_due(op)) {
    try {
      check_load(op);
    } catch (const table_full&) {
      // As in insert_general, the rival that filled the map may have brought this very key.
      if (load_general(key, nullptr).payload != seen) {
        return false;
      }
      throw;
    }
  }
  return true;
}

template <layout L>
lookup word_table<L>::insert_general(u64 key, u64 payload, memory_hooks hooks) {
  const operation op(chain_, hooks);
  // Growth comes first, so that if it throws the call has had no effect.
  bool must_help = load_check_due(op);
  if (must_help) [[unlikely]] {
    if (const lookup present = load(key)) {
      return present;
    }
    try {
      check_load(op);
    } catch (const table_full&) {
      // A rival's insert of this very key may be what filled the map.
      if (const lookup present = load_general(key, nullptr)) {
        return present;
      }
      throw;
    }
  }
  {
    cursor tables(op);
    for (table* t = tables.start();;) {
      const insert_result result = insert_into<L>(op, *t, key, payload, user_insert{chain_.read_stripes(), &op.self});
      if (result.outcome == inserted::yes) [[likely]] {
        must_help = must_help || t->stashed.load(std::memory_order_relaxed) > 0;
        break;
      }
      if (result.outcome == inserted::present) {
        return {result.payload, true};
      }
      must_help = true;
      if (result.outcome == inserted::closed) {
        t = tables.descend();
      } else {
        make_room<L>(op, *t, result.outcome, true);
      }
    }
  }
  if (must_help) [[unlikely]] {
    help(hooks);
  }
  return {};
}

template <layout L>
void word_table<L>::help(memory_hooks hooks) noexcept {
  try {
    const operation op(chain_, hooks);
    cursor tables(op);
    table& root = *tables.start();
    if (root.read_epoch().closed()) {
      migrator<L>(op, root).help();
    } else if (root.stashed.load(std::memory_order_relaxed) > 0) {
      // Only some writes try, as a table that is really full would make each of them slow.
      const stripe& own = chain_.read_stripes()->of(op.self);
      const u64 writes = own.inserts.total() + own.erases.total();
      if (writes % L::limits.drain_period == 0) {
        drain_stash<L>(op, root, writes / L::limits.drain_period);
      }
    }
  } catch (...) {
    // Out of memory. The chunk stays unfinished and a later write sweeps it again.
  }
  collect_tables(chain_, hooks);
}

template <layout L>
void word_table<L>::prefetch_general(u64 key) const {
  const thread_state& self = this_thread(*chain_.domain);
  cursor tables(chain_, self, self.table_cell());
  table* t = tables.start();
  if (t == nullptr) {
    return;
  }
  const unsigned d_max = t->read_epoch().d_max();
  for (unsigned choice = d_max - std::min(d_max, 3U); choice < d_max; ++choice) {
    native::prefetch_early(t->bucket<L>(key, choice));
  }
}

}  // namespace bubble::detail
