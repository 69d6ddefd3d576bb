#pragma once

// word_table's general lookup and writes: the protocol of one table, carried along the chain.

#include <bubble/detail/table/word_table.hpp>

#include "table/migration.hpp"
#include "table/quick_insert.hpp"

namespace bubble::detail {

template <layout L>
lookup word_table<L>::load_general(u64 key, hazard_pointer node_hazard, memory_hooks hooks) const {
  u64 generation = 0;
  const lookup result = load_in_chain(key, node_hazard, generation);
  if (result.migrating) [[unlikely]] {
    after_lookup(generation, hooks);
  }
  return result;
}

/// For a call that met a closed table and wrote nothing. Writers may have ceased, and the migration must still end.
template <layout L>
void word_table<L>::after_lookup(u64 generation, memory_hooks hooks) const noexcept {
  thread_state& self = *recent_thread();
  self.fence();
  if (chain_.unlinked.load(std::memory_order_relaxed) > generation) {  // our hazard may have been the table's last
    full_fence();
    collect_tables(chain_, hooks);
    return;
  }
  if (++self.slow_lookups % (L::limits.patience * L::limits.patience) != 0) {
    return;
  }
  {
    table_cursor tables(chain_, self, self.table_hazard);
    table& root = *tables.start();
    const std::size_t dealt = root.chunks_dealt.load(std::memory_order_relaxed);
    if (root.dealt_at_last_look.exchange(dealt, std::memory_order_relaxed) != dealt) {
      return;
    }
  }
  note(event::lookup_helped);
  for (int chunk = 0; chunk < 4; ++chunk) {
    help(hooks);
  }
}

/// If it meets a closed table, it sets `migrating`, and the `generation` of the first.
template <layout L>
BUBBLE_INLINE lookup word_table<L>::load_in_chain(u64 key, hazard_pointer node_hazard, u64& generation) const {
  const thread_state& self = this_thread(*chain_.runtime);
  table_cursor tables(chain_, self, self.table_hazard);
  locate_result seen;
  bool migrating = false;
  for (table* t = tables.start(); t != nullptr;) {
    locate<L>(*t, key, seen);
    if (seen.during.closed() && !std::exchange(migrating, true)) {
      generation = t->generation;
    }
    if (const key_location& at = seen.found) {
      if (at.frozen()) {
        note(event::found_frozen);
      }
      if (node_hazard) {
        self.protect(node_hazard, hazard_for(at.seen.payload));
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
    t = tables.go_to_next();
  }
  return {.migrating = migrating};
}

template <layout L>
lookup word_table<L>::load_later_phase(u64 key, memory_hooks hooks) const {
  lookup result;
  return try_load<bucket_triple<L>>(key, result) ? result : load_general(key, {}, hooks);
}

template <layout L>
lookup word_table<L>::load_node_later_phase(u64 key, hazard_pointer cell, memory_hooks hooks) const {
  lookup result;
  const auto protect = [&](const thread_state& /*self*/, const void* node) {
    cell.set_owned(node);
    return cell;
  };
  return try_load_node<bucket_triple<L>, false>(key, protect, result) ? result : load_general(key, cell, hooks);
}

template <layout L>
bool word_table<L>::compare_exchange_again(u64 key, u64 expected, change desired, memory_hooks hooks) {
  return compare_exchange(key, expected, desired, hooks);
}

/// One CAS on a key's slot or hand.
inline bool write_in_place(const operation& op, table& t, const key_location& at, change desired) {
  const bool erase = desired.removes();
  const bool stashed = at.in_hand && status_of(at.seen.meta) == hand_status::stashed;
  word next{at.seen.meta, desired.payload};
  if (erase && at.in_hand) {
    next = stashed ? freed(at.seen) : next_state(at.seen, hand_status::gone);
  } else if (erase) {
    next = vacated_word;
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
    table_cursor tables(op);
    locate_result seen;
    for (table* t = tables.start();;) {
      locate_to_write<L>(*t, key, seen);
      if (!seen.found && seen.during.closed()) {
        t = tables.go_to_next();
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

/// The caller has credit, and has protected `t`, which was open with two choices. Returns inserted, present or unsure.
template <layout L>
quick_result word_table<L>::insert_by_claim(u64 key, u64 payload, thread_state& self, table& t, at_home first) {
  if (!BUBBLE_SURELY(chain_.rules.look_ahead) || !BUBBLE_SURELY(t.stashed.load(std::memory_order_relaxed) <= 0)) {
    return {};
  }
  const user_insert caller(*chain_.read_stripes(), self);
  const bucket_pair<L> pair(t, key);
  __builtin_prefetch(&t.hand_of(key));
  const by_claim outcome = first == at_home::named
                               ? by_claim::named
                               : quick_insert<L>(self, t, pair, key, payload, caller, t.read_epoch().roomy());
  if (outcome == by_claim::full) {
    return {quick_insert_by_swap<L>(chain_.rules, self, t, key, payload, caller) ? quick::inserted : quick::unsure};
  }
  if (const unsigned matches = outcome == by_claim::named ? pair.match(key) : 0) {
    const candidate at = pair.template first<kind::live>(matches, key);
    if (const word seen = read_wide(*at.cell); seen.meta == at.meta) {
      return {quick::present, seen.payload};
    }
  }
  return {outcome == by_claim::inserted ? quick::inserted : quick::unsure};
}

BUBBLE_INLINE bool load_check_due(const operation& op) {
  return op.chain.read_root() == nullptr || !user_insert(*op.chain.read_stripes(), op.self).has_credit();
}

template <layout L>
bool word_table<L>::admit_collision(u64 key, u64 seen, memory_hooks hooks) {
  if (const operation op(chain_, hooks); load_check_due(op)) {
    try {
      check_load(op);
    } catch (const table_full&) {
      // As in insert_general, the rival that filled the map may have brought this very key.
      if (load_general(key, {}, hooks).payload != seen) {
        return false;
      }
      throw;
    }
    help(hooks, true);
  }
  return true;
}

template <layout L>
lookup word_table<L>::insert_general(u64 key, u64 payload, memory_hooks hooks) {
  const operation op(chain_, hooks);
  // Growth comes first, so that if it throws the call has had no effect.
  bool must_help = load_check_due(op);
  if (must_help) [[unlikely]] {
    if (const lookup present = load(key, hooks)) {
      return present;
    }
    try {
      check_load(op);
    } catch (const table_full&) {
      // A rival's insert of this very key may be what filled the map.
      if (const lookup present = load_general(key, {}, hooks)) {
        return present;
      }
      throw;
    }
  }
  lookup present;
  {
    table_cursor tables(op);
    table* t = tables.start();
    must_help = must_help || t->read_epoch().closed();
    for (;;) {
      const insert_result result = insert_into<L>(op, *t, key, payload, user_insert(*chain_.read_stripes(), op.self));
      if (result.outcome == inserted::yes || result.outcome == inserted::present) [[likely]] {
        present = {result.payload, result.outcome == inserted::present};
        must_help = must_help || (!present && t->stashed.load(std::memory_order_relaxed) > 0);
        break;
      }
      must_help = true;
      if (result.outcome == inserted::closed) {
        t = tables.go_to_next();
      } else {
        make_room<L>(op, *t, true);
      }
    }
  }
  if (must_help) [[unlikely]] {
    help(hooks, true);
  }
  return present;
}

template <layout L>
void word_table<L>::help(memory_hooks hooks, bool inserts) const noexcept {
  try {
    const operation op(chain_, hooks);
    table_cursor tables(op);
    table& root = *tables.start();
    const bool keeps_places = chain_.rules.keeps_places;
    if (root.read_epoch().closed()) {
      if (!keeps_places) {
        migrator<L>(op, root).help();
      } else if (inserts) {
        finish_migrations<L>(op, op.self.table_hazard);
      }
    } else if ((inserts || !keeps_places) && root.stashed.load(std::memory_order_relaxed) > 0) {
      // Only some writes try, as a table that is really full would make each of them slow.
      const stripe& own = chain_.read_stripes()->of(op.self);
      const u64 writes = own.inserts.total() + own.erases.total();
      if (writes % L::limits.stash_retry_period == 0) {
        retry_stashed_key<L>(op, root, writes / L::limits.stash_retry_period);
      }
    }
  } catch (...) {
    // Out of memory. The chunk stays unfinished and a later write sweeps it again.
  }
  collect_tables(chain_, hooks);
}

template <layout L>
void word_table<L>::prefetch_general(u64 key) const {
  const thread_state& self = this_thread(*chain_.runtime);
  table_cursor tables(chain_, self, self.table_hazard);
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
