#pragma once

// The general paths of word_table's calls on one key. locate.hpp and insert.hpp deal with one table. The functions here
// carry that from table to table during a migration, starting at the root.

#include <bubble/detail/table/word_table.hpp>

#include "table/helping.hpp"
#include "table/quick_insert.hpp"

namespace bubble::detail {

template <layout L>
lookup word_table<L>::load_general(u64 key, hazard_pointer node_hazard, memory_hooks hooks) const {
  u64 generation = 0;
  const lookup result = load_in_chain(key, node_hazard, generation);
  if (result.migrating) [[unlikely]] {
    help_after_lookup<L>(chain_, generation, hooks);
  }
  return result;
}

/// If `node_hazard` is given, the payload is a node, and it is left guarded. If the lookup meets a closed table, it
/// sets `generation` to that of the first.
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
    if (const key_holder& at = seen.found) {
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

/// Makes a change by one CAS on the key's slot or hand. Returns false if that has changed since it was read.
inline bool change_holder(table& t, const key_holder& at, change desired) {
  const bool removes = desired.what == change::action::remove;
  const bool stashed = at.in_hand && status_of(at.seen.meta) == hand_status::stashed;
  word next{at.seen.meta, desired.payload};
  if (removes && at.in_hand) {
    // Only its owner may free a hand, but a stashed key's hand has none.
    next = stashed ? freed(at.seen) : next_state(at.seen, hand_status::gone);
  } else if (removes) {
    next = vacated_word;
  }
  if (!replace(*at.cell, at.seen, next)) {
    return false;
  }
  if (at.in_hand) {
    note(event::written_in_hand);
  }
  if (removes && stashed) {
    t.stashed.fetch_sub(1, std::memory_order_relaxed);
  }
  return true;
}

template <layout L>
bool word_table<L>::compare_exchange_general(u64 key, u64 expected, change desired, memory_hooks hooks) {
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
      } else if (seen.found.frozen()) {  // the Moved before written invariant: transfer the key, and look again
        note(event::found_frozen);
        destination_cursor destination(op);
        transfer<L>(op, *t, destination, key, seen.found);
      } else if (counted(op.self, desired, [&] { return change_holder(*t, seen.found, desired); })) {
        break;
      }
    }
  }
  help_after_write(hooks);
  return true;
}

template <layout L>
void word_table<L>::help_after_write(memory_hooks hooks) const noexcept {
  help_after_change<L>(chain_, hooks);
}

/// The rest of an insert's quick path, after its try at home has failed. The thread has credit, and it guards `t`,
/// which was open with two choices.
template <layout L>
quick_result word_table<L>::try_insert_away(u64 key, u64 payload, thread_state& self, table& t, at_home tried) {
  bucket_pair<L> pair(t, key);
  BUBBLE_PREFETCH(&t.hand_of(key));
  if (const unsigned matches = pair.match()) {
    const candidate at = pair.first(matches);
    const word seen = read_wide(*at.cell);
    return {seen.meta == at.live_meta, {seen.payload, true}};
  }
  // While a key is stashed, inserts take the general path, because that is what tries to place it again.
  return {tried == at_home::used_up && BUBBLE_SURELY(chain_.rules.look_ahead) &&
          BUBBLE_SURELY(t.stashed.load(std::memory_order_relaxed) <= 0) &&
          quick_insert<L>(chain_.rules, self, t, pair, key, payload, user_insert(*chain_.read_stripes(), self))};
}

BUBBLE_INLINE bool load_check_due(const operation& op) {
  return op.chain.read_root() == nullptr || !user_insert(*op.chain.read_stripes(), op.self).has_credit();
}

template <layout L>
lookup word_table<L>::insert_general(u64 key, u64 payload, memory_hooks hooks) {
  const operation op(chain_, hooks);
  // The table grows before the key goes in, so that if growing throws, the call has had no effect.
  bool must_help = load_check_due(op);
  if (must_help) [[unlikely]] {
    if (const lookup present = load(key, hooks)) {
      return present;
    }
    try {
      check_load(op);
    } catch (const table_full&) {
      // A rival's insert of this very key may be what has filled the map.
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
    help_after_insert<L>(chain_, hooks);
  }
  return present;
}

template <layout L>
bool word_table<L>::admit_collision(u64 key, u64 seen, memory_hooks hooks) {
  if (const operation op(chain_, hooks); load_check_due(op)) {
    try {
      check_load(op);
    } catch (const table_full&) {
      // As in insert_general, the rival that has filled the map may have brought this very key.
      if (load_general(key, {}, hooks).payload != seen) {
        return false;
      }
      throw;
    }
    help_after_insert<L>(chain_, hooks);
  }
  return true;
}

}  // namespace bubble::detail
