#pragma once

// key_scan: see "Iteration" in docs/design.md. It reads the table in place until some key is evicted, and the rest
// by hands.

#include <algorithm>
#include <bubble/detail/table/key_scan.hpp>

#include "platform/sanitizers.hpp"
#include "table/migration.hpp"
#include "table/watches.hpp"

namespace bubble::detail {

/// Whether `place` is in [first, last), which may go round the end of the table.
BUBBLE_INLINE bool is_within(u64 place, u64 first, u64 last) { return place - first < last - first; }

/// No slot's meta has this kind.
BUBBLE_INLINE constexpr u64 mark(std::size_t bucket) { return (~u64{0} << kind_shift) + bucket; }

template <layout L>
key_scan<L>::key_scan(table_chain& chain, memory_hooks hooks, guard protection, key_subset subset)
    : chain_(chain), hooks_(hooks), subset_(subset), guard_(std::move(protection)) {
  if (chain.read_root() == nullptr) {
    return;
  }
  // Every key present now is in this table, and stays named there even if it is closed again.
  table_ = finish_migrations<L>(operation(chain, hooks), guard_.pointer());
  host::report_acquire(table_);  // the headers read it, and may be instrumented although this is not
  const u64 others = table_->scans.fetch_add(event_unit + 1, std::memory_order_relaxed);
  // A cache that evicts the first keys it is offered would otherwise empty one end and overfill the rest.
  const u64 turn = (table_->generation + (others / event_unit)) * 0x9e3779b97f4a7c15;
  first_bucket_ = static_cast<std::size_t>((u128{turn} * table_->geometry.buckets) >> 64U);
  // If another scan has been disturbed, so would this one be, and each might be left with much to remember.
  const bool hopeful = subset.mask == 0 && (others % event_unit == 0 || is_quiet(*table_));
  mode_ = mode::in_place;
  if (!hopeful || !begin_in_place()) {
    quiet_ = 0;
  }
}

template <layout L>
key_scan<L>::~key_scan() {
  if (table_ != nullptr) {
    table_->scans.fetch_sub(1, std::memory_order_relaxed);
    host::report_release(sanitizer::last_use(table_));
    guard_.drop();
    full_fence();  // mirrors that in collect_tables
    collect_tables(chain_, hooks_);
  }
}

template <layout L>
std::size_t key_scan<L>::next(std::span<scanned_slot> keys) {
  while (mode_ == mode::in_place) {
    if (const std::size_t count = read_in_place(keys)) {
      return count;
    }
  }
  while (mode_ == mode::by_hands && next_gathered_ == gathered_.size()) {
    gather();
  }
  keys = keys.first(std::min(keys.size(), gathered_.size() - next_gathered_));
  for (scanned_slot& each : keys) {
    const gathered_key found = gathered_[next_gathered_++];
    each = {&slot_at<L>(*table_, found.key, found.position),
            make_meta<L>(kind::live, found.key, found.position / L::limits.ways)};
    __builtin_prefetch(each.cell);
  }
  return keys.size();
}

template <layout L>
bool key_scan<L>::begin_in_place() {
  quiet_ = begin_quiet(*table_);
  const bool at_rest = std::ranges::all_of(std::span(table_->hands, table_->hand_mask + 1), [](const hand& each) {
    return status_of(read_meta(each.state)) == hand_status::free;
  });
  d_max_ = table_->read_epoch().d_max();
  return at_rest;
}

/// Returns 0 for empty buckets too.
template <layout L>
std::size_t key_scan<L>::read_in_place(std::span<scanned_slot> keys) {
  if (quiet_ == 0) {
    begin_by_hands();
    return 0;
  }
  const std::size_t all = table_->geometry.buckets;
  const std::size_t first = (first_bucket_ + passed_) % all;
  const std::size_t last = first + std::min({keys.size() / L::limits.ways, most_buckets, all - passed_, all - first});
  const std::size_t remembered = remembered_.size();
  if (!forgetful_ && remembered + (2 * keys.size()) > remembered_.capacity()) {
    const std::size_t in_all =
        (keys_in_table() * (d_max_ - 1) / d_max_ * 17 / 16) + std::min(all / 32, keys_in_table());
    try {
      remembered_.reserve(std::max(remembered + (remembered / 2), remembered == 0 ? 0 : in_all) + (2 * keys.size()));
    } catch (const std::bad_alloc&) {
      forgetful_ = true;  // so that clear() works when memory has run out
    }
  }
  std::array<u64, most_buckets*(L::limits.ways + 1)> forgotten;
  remembered_.resize(remembered + (forgetful_ ? 0 : (last - first) * (L::limits.ways + 1)));
  const harvest none{keys.data(), forgetful_ ? forgotten.data() : remembered_.data() + remembered};
  harvest read = d_max_ == 2 ? read_buckets<true>(first, last, none) : none;
  if (d_max_ != 2 || table_->read_epoch().closed()) {
    read = read_buckets<false>(first, last, none);
  }
  if (!is_still_quiet(*table_, quiet_)) {
    note(event::scan_disturbed);
    remembered_.resize(remembered);
    quiet_ = 0;
    return 0;
  }
  remembered_.resize(remembered + (forgetful_ ? 0 : static_cast<std::size_t>(read.ahead - none.ahead)));
  passed_ += last - first;
  mode_ = passed_ == all ? mode::finished : mode::in_place;
  return static_cast<std::size_t>(read.keys - none.keys);
}

/// `Usual` is for an open table that began with two choices. In either form a key at a later choice came after the
/// scan began, so it may be passed over.
template <layout L>
template <bool Usual>
auto key_scan<L>::read_buckets(std::size_t first, std::size_t last, harvest out) const -> harvest {
  constexpr unsigned ways = L::limits.ways;
  const table_geometry geometry = table_->geometry;
  const u64 from = geometry.place_of(first);
  const u64 to_go = geometry.place_of(first_bucket_) - from - 1;
  // It writes each result whether that counts or not, since a branch would often be mispredicted.
  const auto read_usual = [&](const slot* cell, u64 meta) BUBBLE_INLINE_LAMBDA {
    *out.keys = {cell, meta};
    const bool counts = meta - make_meta<L>(kind::live, 0, 0) < make_meta<L>(kind::empty, 0, 2);
    out.keys += counts;
    *out.ahead = meta;
    // In wide buckets an empty slot seems to step back, so it needs no test.
    out.ahead += (ways > 1 || counts) & (L::step_to_other(meta, geometry) - 1 < to_go);
  };
  const auto read_any = [&](const slot* cell, u64 meta, std::size_t bucket) BUBBLE_INLINE_LAMBDA {
    if (names_present_key(kind_of(meta)) == 0 || choice_of<L>(meta) >= d_max_) {
      return;
    }
    *out.keys++ = {cell, with_kind(meta, kind::live)};
    const u64 key = L::key_of(meta, choice_of<L>(meta), bucket, geometry);
    bool may_move_ahead = false;
    for (unsigned other = 0; other < d_max_; ++other) {
      may_move_ahead |= other != choice_of<L>(meta) && L::place_of(key, other, geometry) - from <= to_go;
    }
    *out.ahead = with_kind(meta, kind::live);
    out.ahead += may_move_ahead;
  };
  const slot* cell = table_->slots() + (first * ways);
  for (std::size_t bucket = first; bucket != last;) {
    *out.ahead++ = mark(bucket);
    const u64* const after_mark = out.ahead;
    for (const std::size_t end = std::min(last, bucket + L::buckets_told_apart(geometry)); bucket != end; ++bucket) {
      __builtin_prefetch(cell + (most_buckets * ways));
#pragma GCC unroll 4
      for (unsigned way = 0; way < ways; ++way, ++cell) {
        Usual ? read_usual(cell, read_meta(*cell)) : read_any(cell, read_meta(*cell), bucket);
      }
    }
    out.ahead -= out.ahead == after_mark;
  }
  return out;
}

/// Turns what was remembered into a sorted list of key words.
template <layout L>
void key_scan<L>::recall_keys() {
  std::size_t count = 0;
  std::size_t bucket = 0;
  for (const u64 meta : remembered_) {
    if (meta >= mark(0)) {
      bucket = meta - mark(0);
    } else if (kind_of(meta) == kind::live && choice_of<L>(meta) < d_max_) {
      remembered_[count++] = L::key_of(meta, choice_of<L>(meta), bucket, table_->geometry);
    }
  }
  remembered_.resize(count);
  std::ranges::sort(remembered_);
}

/// For a key that has been present since the scan began, wherever it is now.
template <layout L>
bool key_scan<L>::was_yielded_in_place(u64 key) const {
  const std::size_t next = (first_bucket_ + passed_) % table_->geometry.buckets;
  unsigned behind = 0;
  for (unsigned choice = 0; choice < d_max_; ++choice) {
    behind += is_within(L::bucket_of(key, choice, table_->geometry), first_bucket_, next) ? 1U : 0U;
  }
  return behind != 0 && (behind == d_max_ || std::ranges::binary_search(remembered_, key));
}

template <layout L>
void key_scan<L>::begin_by_hands() {
  if (forgetful_) {
    throw std::bad_alloc();
  }
  const u64 hands = table_->hand_mask + 1;
  hands_left_.clear();
  for (u64 index = 0; index < hands; ++index) {
    if (((index ^ subset_.bits) & subset_.mask & table_->hand_mask) == 0) {
      hands_left_.push_back(static_cast<unsigned>(index));
    }
  }
  recall_keys();
  width_ = std::max<std::size_t>(hands / 8, 1);
  mode_ = mode::by_hands;
}

/// Adds the keys in slots whose hands are `wanted`, except those that were found in their hands.
template <layout L>
void key_scan<L>::gather_slots(std::span<const unsigned char> wanted) {
  constexpr unsigned ways = L::limits.ways;
  const auto key_of = [](gathered_key each) { return each.key; };
  const std::size_t noted = gathered_.size();
  std::ranges::sort(gathered_, {}, key_of);
  const slot* const slots = table_->slots();
  const u64 hand_mask = table_->hand_mask;
  for (std::size_t done = 0; done != table_->slot_count;) {
    std::array<std::pair<std::size_t, u64>, 256> picked;
    const std::size_t first = ((first_bucket_ * ways) + done) % table_->slot_count;
    const std::size_t last = first + std::min({picked.size(), table_->slot_count - done, table_->slot_count - first});
    std::size_t count = 0;
    for (std::size_t index = first; index != last; ++index) {
      const u64 meta = read_meta(slots[index]);
      picked[count] = {index, meta};
      count += wanted[meta & hand_mask] & names_present_key(kind_of(meta));
    }
    for (const auto& [index, meta] : std::span(picked).first(count)) {
      const u64 key = table_->key_at<L>(slots + index, meta);
      if (noted == 0 || !std::ranges::binary_search(std::span(gathered_).first(noted), key, {}, key_of)) {
        gathered_.push_back({key, static_cast<unsigned char>(position_at<L>(*table_, slots + index, meta))});
      }
    }
    done += last - first;
  }
}

/// One pass over the table, for the keys of a few hands. It runs none of the user's code.
template <layout L>
void key_scan<L>::gather() {
  gathered_.clear();
  next_gathered_ = 0;
  if (hands_left_.empty()) {
    mode_ = mode::finished;
    return;
  }
  table& t = *table_;
  const std::span chosen = std::span(hands_left_).last(std::min(width_, hands_left_.size()));
  list_of<unsigned char> wanted(t.hand_mask + 1);
  gathered_.reserve((keys_in_table() * 17 / 16 * chosen.size() / (t.hand_mask + 1)) + chosen.size() + 64);
  hand_watches watches(t, chosen);
  for (const unsigned index : chosen) {
    wanted[index] = 1;
    // A later owner disturbs the watch before it stores its key, so key() needs no second look at the state.
    if (const word state = read(t.hands[index].state); status_of(state.meta) != hand_status::free) {
      note(event::key_noted);
      const u64 key = status_of(state.meta) == hand_status::taken ? state.payload : t.hands[index].key();
      gathered_.push_back({key, 0});
    }
  }
  gather_slots(wanted);
  const std::size_t disturbed = watches.end([&](unsigned index) { wanted[index] = 0; });

  std::erase_if(gathered_, [&](gathered_key each) {
    return wanted[each.key & t.hand_mask] == 0 || (each.key & subset_.mask) != subset_.bits ||
           (passed_ != 0 && was_yielded_in_place(each.key));
  });
  const bool setback = 2 * disturbed > chosen.size();
  std::erase_if(hands_left_, [&](unsigned index) { return wanted[index] != 0; });
  // The fewer hands are watched, the better evictions can avoid them. In a closed table they cease.
  if (setback && width_ > 1) {
    width_ /= 2;
  } else if (setback && ++setbacks_ >= L::limits.patience) {
    note(event::scan_closed_table);
    start_migration(operation(chain_, hooks_), t, table_shape::of(t));
    width_ = (t.hand_mask / 8) + 1;
    if (chain_.rules.keeps_places) {
      const guard root = guard::for_call(this_thread(*chain_.runtime));
      finish_migrations<L>(operation(chain_, hooks_), root.pointer());
    }
  }
}

}  // namespace bubble::detail
