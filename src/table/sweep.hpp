#pragma once

// The sweep brings each slot and hand of a closed table to a state that never changes again: it seals the empty slots,
// and freezes and transfers the keys. Each step may be repeated, so two threads may sweep the same chunk.

#include "table/transfer.hpp"

namespace bubble::detail {

/// The caller must guard `source`.
template <layout L>
class sweeper {
 public:
  sweeper(const operation& op, table& source) : op_(op), source_(source), destination_(op) {}

  void sweep_chunk(std::size_t chunk) {
    const std::size_t first = chunk * chunk_slots;
    const std::span cells(source_.slots() + first, std::min(chunk_slots, source_.slot_count - first));
    table* const next = destination_.enter_after(source_);
    if (next != nullptr && next->has_homes) {
      sweep_to_homes(cells, *next);
    } else {
      std::ranges::for_each(cells, [&](slot& cell) { sweep_slot(cell); });
    }
    // This publishes the chunk's final words to all_chunks_done.
    source_.chunk_done[chunk].store(true, std::memory_order_release);
  }

  /// This comes after every chunk is done. No swap can succeed any more, so a hand that holds no key now never will.
  void sweep_hands() {
    for (hand& each : std::span(source_.hands, source_.hand_mask + 1)) {
      for (;;) {
        const word state = read(each.state);
        const hand_status what = status_of(state.meta);
        if (what == hand_status::frozen) {
          transfer<L>(op_, source_, destination_, each.key(), {&each.state, state, true});
        }
        if (what != hand_status::held && what != hand_status::stashed) {
          break;
        }
        if (replace(each.state, state, next_state(state, hand_status::frozen))) {
          note(event::hand_frozen);
        }
      }
    }
  }

 private:
  static constexpr std::size_t ways = L::limits.ways;
  static constexpr std::size_t chunk_slots = pacing_for<L>.chunk_slots;
  static_assert(chunk_slots % ways == 0, "a chunk is made of whole buckets");

  /// The general path, which deals with a slot of any kind.
  void sweep_slot(slot& cell) {
    for (;;) {
      const word seen = read(cell);
      const kind what = kind_of(seen.meta);
      if (what == kind::live || what == kind::frozen) [[likely]] {
        const word frozen{with_kind(seen.meta, kind::frozen), seen.payload};
        if (what == kind::frozen || replace(cell, seen, frozen)) {
          transfer<L>(op_, source_, destination_, source_.key_at<L>(&cell, seen.meta), {&cell, frozen});
          return;
        }
      } else if (what == kind::empty) {
        if (seal(cell, seen.meta)) {
          return;
        }
      } else if (what == kind::new_claim) {
        withdraw(source_, {&cell, seen});
      } else if (what == kind::move_claim) {
        settle<L>(source_, cell);
      } else {
        return;
      }
    }
  }

  /// A slot's meta as the quick path first read it, and the home that its key has in the next table.
  struct planned_move {
    u64 meta;
    slot* home;
  };

  /// The quick path. The next table is mostly empty, so nearly every key can go to its home by one CAS. A locked
  /// instruction stalls until its cache line has come, so each home is fetched a few buckets ahead.
  void sweep_to_homes(std::span<slot> cells, table& next) {
    constexpr std::size_t ahead = 6 * ways;
    std::array<planned_move, chunk_slots> plans;
    std::array<slot*, chunk_slots> left_over;
    std::size_t left_count = 0;
    for (std::size_t first = 0; first < cells.size(); first += ways) {
      native::prefetch_to_write(&cells[first]);
    }
    for (std::size_t first = 0; first < cells.size() + ahead; first += ways) {
      if (first < cells.size()) {
        plan_bucket(&cells[first], &plans[first], next);
      }
      if (first >= ahead) {
        BUBBLE_UNROLL(4)
        for (std::size_t way = 0; way < ways; ++way) {
          const std::size_t index = first - ahead + way;
          if (!try_sweep_to_home(cells[index], plans[index])) [[unlikely]] {
            BUBBLE_PREFETCH_WRITABLE(next.bucket<L>(source_.key_at<L>(&cells[index], plans[index].meta), 0));
            left_over[left_count++] = &cells[index];
          }
        }
      }
    }
    // These come last, because a transfer may go on to a later table and so leave `next` unguarded.
    for (slot* cell : std::span(left_over).first(left_count)) {
      sweep_slot(*cell);
    }
  }

  BUBBLE_INLINE void plan_bucket(const slot* bucket, planned_move* plans, table& next) {
    const table_geometry geometry = source_.geometry;
    const table_geometry next_geometry = next.geometry;
    const auto index = static_cast<std::size_t>(bucket - source_.slots()) / ways;
    BUBBLE_UNROLL(4)
    for (unsigned way = 0; way < ways; ++way) {
      const u64 meta = read_meta(bucket[way]);
      const u64 key = L::key_of(meta, choice_of<L>(meta), index, geometry);
      plans[way] = {meta, next.slots() + (L::bucket_of(key, home_choice, next_geometry) * ways)};
      native::prefetch_to_write(plans[way].home);
    }
  }

  /// Seals an empty slot, or freezes a live one and tries its key's home. Returns whether the slot is now final.
  BUBBLE_INLINE static bool try_sweep_to_home(slot& cell, planned_move plan) {
    if (kind_of(plan.meta) != kind::live) [[unlikely]] {
      return kind_of(plan.meta) == kind::empty && seal(cell, plan.meta);
    }
    const u64 frozen = with_kind(plan.meta, kind::frozen);
    if (!BUBBLE_SURELY(replace_meta(cell, plan.meta, frozen))) {
      return false;
    }
    // The payload is read only now, since an update may have come just before the freezing.
    const u64 payload = cell.peek_payload();
    const at_home outcome = insert_at_home<L>(plan.home, plan.meta, payload, transfer_insert{&cell, frozen});
    if (!BUBBLE_SURELY(outcome == at_home::inserted)) {
      return false;
    }
    mark_moved({&cell, {frozen, payload}});
    return true;
  }

  const operation& op_;
  table& source_;
  destination_cursor destination_;
};

}  // namespace bubble::detail
