#pragma once

// Moving a closed table's keys to the next one.

#include "table/growth.hpp"
#include "table/quick_insert.hpp"

namespace bubble::detail {

/// Makes room after an insert came back `jammed`, perhaps by closing the table.
template <layout L>
BUBBLE_NOINLINE void make_room(const operation& op, table& t, bool may_refuse) {
  note(event::jammed);
  if (t.stashed.load(std::memory_order_relaxed) <= 0 || !retry_stashed_key<L>(op, t, op.self.claims)) {
    escape_jam(op, t, may_refuse);
  }
}

/// Lets a transfer commit only while its source is frozen. Once that is marked moved, the key may
/// have been erased from the next table, and a late transfer would bring it back.
struct transfer_insert {
  const atomic_word* source;
  u64 frozen_meta;

  [[nodiscard]] BUBBLE_INLINE bool wanted() const { return read_meta(*source) == frozen_meta; }
  static void committed() { note(event::transferred); }
};

/// Transfers the frozen keys of one closed table, which the caller protects.
template <layout L>
class migrator {
 public:
  migrator(const operation& op, table& source)
      : op_(op), source_(source), destination_(op.chain, op.self, op.self.transfer_hazard) {}

  /// Throws only if the next table needs a successor that cannot be allocated; the key stays frozen.
  void transfer(u64 key, const key_location& from) {
    for (table* t = destination_.enter_after(source_); t != nullptr;) {
      const inserted outcome =
          insert_into<L>(op_, *t, key, from.seen.payload, transfer_insert{from.cell, from.seen.meta}).outcome;
      if (outcome == inserted::closed) [[unlikely]] {
        note(event::transfer_went_further);
        t = destination_.enter_after(*t);
      } else if (outcome == inserted::jammed) [[unlikely]] {
        make_room<L>(op_, *t, false);
      } else {
        if (outcome != inserted::yes) {
          note(event::transfer_redundant);
        }
        mark_moved(from);
        return;
      }
    }
  }

  /// A bounded share of the work. The source must be the root.
  void help() {
    const std::size_t turn = source_.chunks_dealt.fetch_add(1, std::memory_order_relaxed);
    if (turn < source_.chunk_count) {
      sweep_chunk(turn);
    }
    // A chunk's own thread is mostly about to finish it, and a second thread in the same lines would slow both.
    // With the least patience, as under Relacy, a chunk is overdue at once.
    const bool overdue = turn + 1 >= source_.chunk_count + (2 * (L::limits.patience - 1));
    if (all_dealt() && sweep_stragglers(overdue ? 2 : 0)) {
      sweep_hands();
      finish_table();
    }
  }

 private:
  /// A slot as the sweep first saw it, and its key's home in the next table.
  struct traveller {
    u64 meta;
    slot* home;
  };

  enum class sent {
    done,
    homeless,  ///< frozen by this thread, and its home is used up
    unsure,
  };

  /// Of slots within a chunk.
  class indices {
   public:
    void add(std::size_t index) { each_[count_++] = static_cast<std::uint16_t>(index); }
    [[nodiscard]] std::span<const std::uint16_t> all() const { return {each_.data(), count_}; }

   private:
    std::array<std::uint16_t, L::limits.chunk_slots> each_;
    std::size_t count_ = 0;
  };

  BUBBLE_INLINE static void mark_moved(const key_location& from) {
    const u64 moved =
        from.in_hand ? next_state(from.seen, hand_status::moved).meta : with_kind(from.seen.meta, kind::moved);
    // Every helper stores the same. It publishes the key's new slot to read().
    from.cell->store_meta(moved, std::memory_order_release);
  }

  [[nodiscard]] bool all_dealt() const {
    return source_.chunks_dealt.load(std::memory_order_relaxed) >= source_.chunk_count;
  }

  /// Redoes a few chunks whose threads are slow or stopped. Returns whether every chunk is done.
  bool sweep_stragglers(unsigned sweeps_left) {
    constexpr std::size_t most_flags = 1U << 14U;
    // Both acquire the chunks' final words, from the store below and from sweep_chunk.
    std::size_t chunk = source_.chunks_checked.load(std::memory_order_acquire);
    for (const std::size_t end = std::min(source_.chunk_count, chunk + most_flags); chunk < end; ++chunk) {
      if (!source_.chunk_done[chunk].load(std::memory_order_acquire)) {
        if (sweeps_left-- == 0) {
          break;
        }
        note(event::chunk_swept_again);
        sweep_chunk(chunk);
      }
    }
    // A slow thread may set this back, which only repeats some reads.
    source_.chunks_checked.store(chunk, std::memory_order_release);
    return chunk == source_.chunk_count;
  }

  void sweep_chunk(std::size_t chunk) {
    const std::size_t first = chunk * L::limits.chunk_slots;
    const std::size_t last = std::min<std::size_t>(first + L::limits.chunk_slots, source_.slot_count);
    const std::span cells(source_.slots() + first, last - first);
    table* const next = destination_.enter_after(source_);
    if (next != nullptr && next->has_homes) {
      send_home(cells, *next);
    } else {
      std::ranges::for_each(cells, [&](slot& cell) { sweep_slot(cell); });
    }
    // Publishes the chunk's final words to sweep_stragglers.
    source_.chunk_done[chunk].store(true, std::memory_order_release);
  }

  /// Sweeps the slots, trying for each key its home, and then a free slot of its other bucket. The rest come last,
  /// since they may leave `next` unguarded.
  void send_home(std::span<slot> cells, table& next) {
    constexpr std::size_t ways = L::limits.ways;
    static_assert(L::limits.chunk_slots % ways == 0);
    constexpr std::size_t ahead = 6 * ways;  // a locked instruction would otherwise wait for each line
    std::array<traveller, L::limits.chunk_slots> all;
    indices homeless;
    indices rest;
    const auto send_bucket = [&](std::size_t first) BUBBLE_INLINE_LAMBDA {
#pragma GCC unroll 4
      for (std::size_t way = 0; way < ways; ++way) {
        const std::size_t i = first + way;
        const sent outcome = send(cells[i], all[i]);
        if (outcome == sent::homeless && next.read_epoch().is_open_with(2)) [[unlikely]] {
          native::prefetch_to_write(next.bucket<L>(source_.key_at<L>(&cells[i], all[i].meta), 0));
          homeless.add(i);
        } else if (outcome != sent::done) [[unlikely]] {
          rest.add(i);
        }
      }
    };
    for (std::size_t first = 0; first < cells.size(); first += ways) {
      native::prefetch_to_write(&cells[first]);
    }
    for (std::size_t first = 0; first < cells.size() + ahead; first += ways) {
      if (first < cells.size()) {
        prepare_bucket(&cells[first], &all[first], next);
      }
      if (first >= ahead) {
        send_bucket(first - ahead);
      }
    }
    for (const std::size_t i : homeless.all()) {
      if (!send_by_claim(cells[i], all[i].meta, next)) {
        rest.add(i);
      }
    }
    for (const std::size_t i : rest.all()) {
      sweep_slot(cells[i]);
    }
  }

  BUBBLE_INLINE void prepare_bucket(const slot* bucket, traveller* each, table& next) {
    const table_geometry geometry = source_.geometry;
    const table_geometry next_geometry = next.geometry;
    const auto index = static_cast<std::size_t>(bucket - source_.slots()) / L::limits.ways;
#pragma GCC unroll 4
    for (unsigned way = 0; way < L::limits.ways; ++way) {
      const u64 meta = read_meta(bucket[way]);
      const u64 key = L::key_of(meta, choice_of<L>(meta), index, geometry);
      each[way] = {meta, next.slots() + (L::bucket_of(key, home_choice, next_geometry) * L::limits.ways)};
      native::prefetch_to_write(each[way].home);
    }
  }

  /// Seals an empty slot, or freezes a live one and tries its key's home.
  BUBBLE_INLINE static sent send(slot& cell, traveller one) {
    if (kind_of(one.meta) != kind::live) [[unlikely]] {
      return kind_of(one.meta) == kind::empty && seal(cell, one.meta) ? sent::done : sent::unsure;
    }
    const u64 frozen = with_kind(one.meta, kind::frozen);
    if (!BUBBLE_SURELY(replace_meta(cell, one.meta, frozen))) {
      return sent::unsure;
    }
    // An update may have come before the freezing, but none comes after.
    const u64 payload = cell.peek_payload();
    const at_home outcome = insert_at_home<L>(one.home, one.meta, payload, transfer_insert{&cell, frozen});
    if (!BUBBLE_SURELY(outcome == at_home::inserted)) {
      return outcome == at_home::used_up ? sent::homeless : sent::unsure;
    }
    mark_moved({&cell, {frozen, payload}});
    return sent::done;
  }

  /// For a key that this thread has frozen in `source`, and whose home is used up.
  bool send_by_claim(slot& source, u64 meta, table& next) {
    note(event::transfer_by_claim);
    const u64 key = source_.key_at<L>(&source, meta);
    const word frozen{with_kind(meta, kind::frozen), source.peek_payload()};
    if (quick_insert<L>(op_.self, next, bucket_pair<L>(next, key), key, frozen.payload,
                        transfer_insert{&source, frozen.meta}, false) != by_claim::inserted) {
      return false;
    }
    mark_moved({&source, frozen});
    return true;
  }

  void sweep_slot(slot& cell) {
    for (;;) {
      const word seen = read(cell);
      const kind what = kind_of(seen.meta);
      if (what == kind::live || what == kind::frozen) [[likely]] {
        const word frozen{with_kind(seen.meta, kind::frozen), seen.payload};
        if (what == kind::frozen || replace(cell, seen, frozen)) {
          transfer(source_.key_at<L>(&cell, seen.meta), {&cell, frozen});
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

  /// With every slot final no swap can succeed, so a hand that holds no key now never will.
  void sweep_hands() {
    for (hand& each : std::span(source_.hands, source_.hand_mask + 1)) {
      for (;;) {
        const word state = read(each.state);
        const hand_status what = status_of(state.meta);
        if (what == hand_status::frozen) {
          transfer(each.key(), {&each.state, state, true});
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

  void finish_table() {
    table* expected = &source_;
    // Publishes every transfer to read_root. A failure acquires them for our own next call.
    if (op_.chain.root.compare_exchange_strong(expected, source_.next.load(std::memory_order_relaxed),
                                               std::memory_order_acq_rel, std::memory_order_acquire)) {
      note(event::migration_finished);
      retire_table(op_, source_);
    }
  }

  const operation& op_;
  table& source_;
  table_cursor destination_;
};

/// Helps until the root is open, and returns it, protected in `cell`; null if there is no table.
template <layout L>
table* finish_migrations(const operation& op, hazard_pointer cell) {
  for (;;) {
    table* root = table_cursor::protect_root(op.chain, op.self, cell);
    if (root == nullptr || !root->read_epoch().closed()) {
      return root;
    }
    migrator<L>(op, *root).help();
  }
}

}  // namespace bubble::detail
