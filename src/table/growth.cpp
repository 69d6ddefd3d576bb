#include "table/growth.hpp"

#include <algorithm>
#include <string>

#include "memory/runtime.hpp"
#include "memory/stripes.hpp"
#include "table/walk.hpp"

namespace bubble::detail {
namespace {

/// Whether the table has more keys than it can place. At a load that it can bear, four stashed keys are too unlikely to
/// be chance (Kirsch, Mitzenmacher and Wieder). But a walk also stashes its key when the hands that it needs are busy,
/// so at least one walk must have run to its limit.
bool is_crowded(const table& t) {
  return t.exhausted.load(std::memory_order_relaxed) && t.stashed.load(std::memory_order_relaxed) >= 4;
}

[[noreturn]] void throw_full(const table& t, std::size_t size) {
  throw table_full("bubble: no room for another key in a map that is not growable (" + std::to_string(size) +
                   " entries, capacity " + std::to_string(t.capacity) + ")");
}

table_shape grown_shape(const tuning& rules, const table& t) {
  const std::size_t slots = std::max(rules.slots_after(t.slot_count), rules.slots_for(t.capacity + 1));
  return {slots, std::max(rules.grown_capacity_of(slots), t.capacity + 1), rules.hands_for(slots)};
}

/// The first draft may begin at once. Each later one waits until the writers have used up half of the free slots that
/// were left, since only a thread that has stopped takes so long over a piece.
bool may_begin_draft(table& t, std::size_t size) {
  unsigned char begun = t.drafts_begun.load(std::memory_order_relaxed);
  const std::size_t slots_left = t.slot_count - std::min(size, t.slot_count);
  const std::size_t slack = t.slot_count - std::min(t.capacity, t.slot_count);
  return (begun == 0 || slots_left <= slack >> std::min<unsigned>(begun, 63)) &&
         t.drafts_begun.compare_exchange_strong(begun, static_cast<unsigned char>(begun + 1),
                                                std::memory_order_relaxed);
}

/// Does this writer's part towards making the next table, and closes `t` once that is ready.
void help_to_grow(const operation& op, table& t, std::size_t size) {
  const table_shape shape = grown_shape(op.chain.rules, t);
  const auto has_next = [&] { return t.next.load(std::memory_order_relaxed) != nullptr; };
  if (clear_piece_of_draft(op, t)) {
    note(event::piece_cleared);
  } else if (!has_next() && may_begin_draft(t, size)) {
    try {
      draft_next_table(op, t, shape);
    } catch (...) {
      t.drafts_begun.fetch_sub(1, std::memory_order_relaxed);
      throw;
    }
  }
  if (has_next()) {
    start_migration(op, t, shape);
  }
}

/// How many inserts the thread may make before its next check. A check reads the other threads' stripes, so checks are
/// rare far from a limit and grow more frequent near it. Even there a thread may overshoot by one entry in 4,096 slots,
/// unless the map is fixed and has only ever had one writer.
int credit_for(const operation& op, const table& t, std::size_t headroom) {
  const std::size_t threads = thread_count(*op.chain.runtime);
  std::size_t credit = headroom / (2 * threads);
  if (credit < t.slot_count / 4096 && (op.chain.rules.growable || op.chain.has_several_writers())) {
    credit = t.slot_count / 4096;
  }
  return static_cast<int>(std::max<std::size_t>(std::min({credit, t.slot_count / 32, std::size_t{512}}), 1));
}

}  // namespace

void install_first_table(const operation& op, table_shape shape) {
  link_new_table(op, op.chain.root, shape, op.chain.unlinked.load(std::memory_order_relaxed));
}

void start_migration(const operation& op, table& t, table_shape shape) {
  // This acquires the next table from link_or_free.
  if (t.next.load(std::memory_order_acquire) == nullptr) {
    link_new_table(op, t.next, shape, t.generation + 1);
  }
  // This pairs with read_epoch, and publishes `next` to it. Either an inserter that has placed its claim sees that the
  // table is closed, or whoever probes the closed table sees the claim.
  if (!epoch{t.epoch_bits.fetch_or(epoch::closed_bit, std::memory_order_seq_cst)}.closed()) {
    note(event::migration_started);
    if (shape.slots < t.slot_count) {  // the credit was granted for a larger table
      for (stripe& each : *op.chain.read_stripes()) {
        each.grant_credit(0);
      }
    }
  }
}

void check_load(const operation& op) {
  const tuning& rules = op.chain.rules;
  table_cursor tables(op);
  while (tables.start() == nullptr) {
    install_first_table(op, table_shape::usual(rules, rules.slots_for(1)));
  }
  table& t = *tables.newest();
  const std::size_t size = op.chain.counted_size();
  std::size_t headroom = 0;
  // A crowded table may be below its capacity, but every further insert would walk to the limit.
  if (rules.growable && (size >= t.capacity || (rules.trusts_walks() && is_crowded(t)))) {
    help_to_grow(op, t, size);
  } else if (size < t.capacity) {
    const epoch now = t.read_epoch();
    const std::size_t phase_end = rules.phase_end(now.d_max(), t.slot_count);
    if (size >= phase_end) {
      advance(t, rules, now);
    } else {
      headroom = std::min(phase_end, t.capacity) - size;
    }
  } else {
    throw_full(t, size);
  }

  widen_if_busy(op.chain, op.self, op.hooks);
  op.chain.read_stripes()->of(op.self).grant_credit(credit_for(op, t, headroom));
  if (!t.churning.load(std::memory_order_relaxed) &&
      op.chain.erases() > std::min(size / 16, t.slot_count - std::min(size, t.slot_count))) {
    t.churning.store(true, std::memory_order_relaxed);
  }
}

void escape_jam(const operation& op, table& t, bool may_refuse) {
  const tuning& rules = op.chain.rules;
  const epoch now = t.read_epoch();
  if (now.closed() || advance(t, rules, now)) {
    return;
  }
  const bool crowded = is_crowded(t);
  if (crowded && rules.growable) {
    start_migration(op, t, grown_shape(rules, t));
    return;
  }
  if (crowded && may_refuse) {
    throw_full(t, op.chain.counted_size());
  }
  table_shape shape = table_shape::of(t);
  // If this is not the first jam, the same few keys may be jamming table after table. Another size parts them.
  const bool repeated = shape.hands > rules.hands_for(shape.slots) || shape.hands == max_hands ||
                        t.generation > op.chain.unlinked.load(std::memory_order_relaxed) + 1;
  if (!crowded) {  // other threads own the hands and may have stopped, but a new table's hands are free
    shape.hands = std::min<std::size_t>(2 * shape.hands, max_hands);
  }
  if (crowded || repeated) {
    shape.slots += (shape.slots / 8 / rules.limits.ways + 1) * rules.limits.ways;
  }
  start_migration(op, t, shape);
}

}  // namespace bubble::detail
