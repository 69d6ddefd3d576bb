#pragma once

// key_scan: see "Iteration" in docs/design.md.

#include <algorithm>
#include <bubble/detail/table/key_scan.hpp>

#include "table/migration.hpp"

namespace bubble::detail {

/// 1 or 0.
BUBBLE_INLINE std::size_t names_present_key(kind what) {
  constexpr auto bit = [](kind each) { return std::size_t{1} << static_cast<unsigned>(each); };
  return ((bit(kind::live) | bit(kind::frozen) | bit(kind::moved)) >> static_cast<unsigned>(what)) & 1U;
}

inline void resume_evictions(table& t) {
  // Pairs with try_claim: the scan's reads of the slots come before the evictions that it held back.
  t.pauses.fetch_sub(1, std::memory_order_seq_cst);
}

template <layout L>
key_scan<L>::key_scan(table_chain& chain, memory_hooks hooks)
    : chain_(chain), hooks_(hooks), guard_(guard::for_call(this_thread(*chain.domain))) {
  if (chain.read_root() == nullptr) {
    return;
  }
  // Every key present now is in this table, and stays named there even if it is closed again.
  table_ = finish_migrations<L>(operation(chain, hooks), guard_.cell());
  // Mirrors try_claim, which takes a hand and then reads the count.
  table_->pauses.fetch_add(1, std::memory_order_seq_cst);
  try {
    for (const hand& each : std::span(table_->hands, table_->hand_mask + 1)) {
      // No later owner gets as far as storing a key, so key() needs no second look at the state.
      if (const word state = read(each.state); phase_of(state.meta) != phase::free) {
        note(event::key_noted);
        noted_.push_back(phase_of(state.meta) == phase::taken ? state.payload : each.key());
      }
    }
  } catch (...) {
    resume_evictions(*table_);
    throw;
  }
  std::sort(noted_.begin(), noted_.end());
  // A cache that evicts the first keys it is offered would otherwise empty one end and overfill the rest.
  const u64 turn = (table_->generation + table_->scans.fetch_add(1, std::memory_order_relaxed)) * 0x9e3779b97f4a7c15;
  next_slot_ = static_cast<std::size_t>((u128{turn} * table_->slot_count) >> 64U);
  slots_left_ = table_->slot_count;
}

template <layout L>
key_scan<L>::~key_scan() {
  if (table_ != nullptr) {
    resume_evictions(*table_);
    guard_.drop();
    collect_tables(chain_, hooks_);
  }
}

template <layout L>
std::size_t key_scan<L>::next(std::span<scanned_key> keys) {
  std::size_t count = 0;
  while (count < keys.size() && next_noted_ < noted_.size()) {
    keys[count++] = {noted_[next_noted_++], nullptr, 0};
  }
  while (2 * count < keys.size() && slots_left_ != 0) {
    const std::size_t first = next_slot_;
    const std::size_t last = first + std::min({slots_left_, table_->slot_count - first, keys.size() - count});
    const slot* const slots = table_->slots();
    const extent size = table_->size;
    const bool any_noted = !noted_.empty();
    for (std::size_t index = first; index != last; ++index) {
      const u64 meta = read_meta(slots[index]);
      const u64 key = L::key_of(meta, choice_of<L>(meta), index / L::limits.ways, size);
      // Written either way, since a branch on the kind would often be mispredicted.
      keys[count] = {key, slots + index, with_kind(meta, kind::live)};
      count += names_present_key(kind_of(meta));
      if (any_noted && names_present_key(kind_of(meta)) != 0 && std::binary_search(noted_.begin(), noted_.end(), key)) {
        --count;
      }
    }
    slots_left_ -= last - first;
    next_slot_ = last == table_->slot_count ? 0 : last;
  }
  return count;
}

}  // namespace bubble::detail
