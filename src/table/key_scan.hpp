#pragma once

// A scan has two ways to read its table.
//
// It begins in order, bucket by bucket, with the eviction alarm armed. For as long as that is not tripped no key moves,
// so the scan meets each once. It remembers the keys that it yields.
//
// After an eviction it goes on by hands. Each pass watches a few hands and gathers, from the whole table, the keys that
// belong to them. If a hand was not taken during the pass, none of its keys has moved, so the pass has found them all.
// The other hands get another pass. Keys that were yielded in order are dropped.

#include <algorithm>
#include <bubble/detail/table/key_scan.hpp>

#include "platform/sanitizers.hpp"
#include "table/migration.hpp"
#include "table/scan_signals.hpp"

namespace bubble::detail {

template <layout L>
key_scan<L>::key_scan(table_chain& chain, memory_hooks hooks, guard protection, key_subset subset)
    : chain_(chain), hooks_(hooks), subset_(subset), guard_(std::move(protection)) {
  if (chain.read_root() == nullptr) {
    return;
  }
  // Every key that is present now is in this table. It stays named there, even if the table is closed again.
  table_ = finish_migrations<L>(operation(chain, hooks), guard_.pointer());
  host::report_acquire(table_);  // the headers read the table, and they may be instrumented although this code is not
  // Each scan begins somewhere else. A cache that evicts the first keys that it is offered would otherwise empty one
  // end of the table and overfill the rest.
  const u64 turn = table_->generation + table_->scans_begun.fetch_add(1, std::memory_order_relaxed);
  first_bucket_ = table_->geometry.bucket_for(turn * 0x9e3779b97f4a7c15);
  stage_ = stage::not_begun;
}

template <layout L>
key_scan<L>::~key_scan() {
  if (table_ != nullptr) {
    // The table may have been retired meanwhile, and this scan may be all that has kept it.
    host::report_release(sanitizer::last_use(table_));
    guard_.drop();
    full_fence();  // this mirrors the fence in collect_tables
    collect_tables(chain_, hooks_);
  }
}

template <layout L>
std::size_t key_scan<L>::next(std::span<scanned_key, batch_size> batch) {
  if (stage_ == stage::not_begun) {
    begin_in_order();
  }
  while (stage_ == stage::in_order) {
    if (const std::size_t count = next_in_order(batch)) {
      return count;
    }
  }
  if (stage_ == stage::disturbed) {
    begin_by_hands();
  }
  while (stage_ == stage::by_hands && next_gathered_ == gathered_.size()) {
    gather_by_hands();
  }
  const std::size_t count = std::min(batch_size, gathered_.size() - next_gathered_);
  for (scanned_key& each : batch.first(count)) {
    const gathered_key found = gathered_[next_gathered_++];
    each = {found.key, &slot_at<L>(*table_, found.key, found.position),
            make_meta<L>(kind::live, found.key, found.position / L::limits.ways)};
    BUBBLE_PREFETCH(each.cell);
  }
  return count;
}

template <layout L>
std::size_t key_scan<L>::expected_keys() const {
  return std::min(chain_.counted_size(), table_->slot_count) / (subset_.mask + 1) * 17 / 16;
}

/// Gathers the key that a hand is busy with, if any. The caller must have set a signal that covers the hand.
template <layout L>
void key_scan<L>::gather_from_hand(std::size_t index) {
  const hand& each = table_->hands[index];
  if (const word state = read(each.state); status_of(state.meta) != hand_status::free) {
    note(event::key_noted);
    // A later owner gives the signal before it stores its key word, so key() needs no second look at the state.
    const u64 key = status_of(state.meta) == hand_status::taken ? state.payload : each.key();
    if (subset_.contains(key)) {
      gathered_.push_back({key, 0});
    }
  }
}

/// A key that was gathered from its hand may be in a slot too, earlier or later. Such keys are the first so many of
/// `gathered_`, in sorted order.
template <layout L>
bool key_scan<L>::was_in_hand(u64 key, std::size_t keys_from_hands) const {
  return keys_from_hands != 0 && std::ranges::binary_search(gathered_.begin(), gathered_.begin() + keys_from_hands, key,
                                                            {}, [](gathered_key each) { return each.key; });
}

/// The keys that are in hands now wait in `gathered_`, and are yielded last.
template <layout L>
void key_scan<L>::begin_in_order() {
  armed_alarm_ = arm_eviction_alarm(*table_);
  for (std::size_t index = 0; index <= table_->hand_mask; ++index) {
    gather_from_hand(index);
  }
  std::ranges::sort(gathered_, {}, [](gathered_key each) { return each.key; });
  stage_ = stage::in_order;
}

/// Reads one batch of buckets. It may return 0 before the end, if they are all empty.
template <layout L>
std::size_t key_scan<L>::next_in_order(std::span<scanned_key, batch_size> batch) {
  const std::size_t all = table_->geometry.buckets;
  const std::size_t first = (first_bucket_ + buckets_read_) % all;
  const std::size_t last = first + std::min({batch_size / L::limits.ways, all - buckets_read_, all - first});
  std::array<u64, batch_size> forgotten;
  u64* const key_words = make_room_to_remember() ? yielded_.end() : forgotten.data();
  std::span<scanned_key> keys = batch.first(read_buckets(first, last, batch.data(), key_words));
  if (subset_.mask != 0 || !gathered_.empty()) {
    const auto is_unwanted = [&](const scanned_key& each) {
      return !subset_.contains(each.key) || was_in_hand(each.key, gathered_.size());
    };
    keys = keys.first(keys.size() - std::ranges::remove_if(keys, is_unwanted).size());
    std::ranges::transform(keys, key_words, &scanned_key::key);
  }
  buckets_read_ += last - first;
  if (!is_still_armed(*table_, armed_alarm_)) {
    note(event::scan_disturbed);
    stage_ = stage::disturbed;
    // These keys may repeat earlier ones, so they are dropped. But the first key of a scan can repeat nothing, and
    // yielding it saves begin() a pass over the whole table.
    keys = keys.first(yielded_.empty() && !has_forgotten_ && !keys.empty() ? 1 : 0);
  } else if (buckets_read_ == all) {
    stage_ = stage::finished;
  }
  yielded_.resize(yielded_.size() + (has_forgotten_ ? 0 : keys.size()));
  return keys.size();
}

/// Writes the keys of some buckets to `keys`, and their key words to `key_words` too. Returns how many there were.
template <layout L>
std::size_t key_scan<L>::read_buckets(std::size_t first, std::size_t last, scanned_key* keys, u64* key_words) const {
  constexpr unsigned ways = L::limits.ways;
  const table_geometry geometry = table_->geometry;
  const slot* cell = table_->slots() + (first * ways);
  std::size_t count = 0;
  for (std::size_t bucket = first; bucket != last; ++bucket) {
    BUBBLE_PREFETCH(cell + batch_size);
    BUBBLE_PREFETCH_WRITABLE(key_words + count + batch_size);
    BUBBLE_UNROLL(4)
    for (unsigned way = 0; way < ways; ++way, ++cell) {
      // The result is written even for an empty slot, and then overwritten. A branch would often be mispredicted.
      const u64 meta = read_meta(*cell);
      const u64 key = L::key_of(meta, choice_of<L>(meta), bucket, geometry);
      keys[count] = {key, cell, with_kind(meta, kind::live)};
      key_words[count] = key;
      count += names_present_key(kind_of(meta)) ? 1U : 0U;
    }
  }
  return count;
}

/// Makes room in `yielded_` for another batch. If there is no memory the scan still goes on, so that clear() works.
/// It then fails only if a key is evicted.
template <layout L>
bool key_scan<L>::make_room_to_remember() {
  if (const std::size_t needed = yielded_.size() + batch_size; !has_forgotten_ && needed > yielded_.capacity()) {
    try {
      // Many scans end after a key or two, so room for all the keys is taken only at the second batch.
      yielded_.reserve(yielded_.empty() ? needed : std::max(needed + (needed / 2), expected_keys() + batch_size));
    } catch (const std::bad_alloc&) {
      has_forgotten_ = true;
    }
  }
  return !has_forgotten_;
}

template <layout L>
void key_scan<L>::begin_by_hands() {
  if (has_forgotten_) {
    throw std::bad_alloc();
  }
  const u64 hands = table_->hand_mask + 1;
  hands_left_.clear();
  for (u64 index = 0; index < hands; ++index) {
    if (((index ^ subset_.bits) & subset_.mask & table_->hand_mask) == 0) {  // the hand has keys of the subset
      hands_left_.push_back(static_cast<unsigned>(index));
    }
  }
  std::ranges::sort(yielded_);
  gathered_.clear();
  hands_per_pass_ = std::max<std::size_t>(hands / 8, 1);
  stage_ = stage::by_hands;
}

/// Makes one pass over the table. It runs none of the user's code, so a suspended scan never watches a hand.
template <layout L>
void key_scan<L>::gather_by_hands() {
  gathered_.clear();
  next_gathered_ = 0;
  if (hands_left_.empty()) {
    stage_ = stage::finished;
    return;
  }
  table& t = *table_;
  const std::span<const unsigned> chosen = std::span(hands_left_).last(std::min(hands_per_pass_, hands_left_.size()));
  buffer<unsigned char> wanted;
  wanted.resize(t.hand_mask + 1);
  std::ranges::fill(wanted, 0);
  gathered_.reserve((expected_keys() * (subset_.mask + 1) * chosen.size() / wanted.size()) + chosen.size() + 64);

  hand_watches watches(t, chosen);
  for (const unsigned index : chosen) {
    wanted[index] = 1;
    gather_from_hand(index);
  }
  gather_from_slots(wanted);
  const std::size_t disturbed = watches.end([&](unsigned index) { wanted[index] = 0; });

  gathered_.erase_if([&](gathered_key each) {
    return wanted[each.key & t.hand_mask] == 0 || !subset_.contains(each.key) ||
           std::ranges::binary_search(yielded_, u64{each.key});
  });
  const bool failed = 2 * disturbed > chosen.size();
  hands_left_.erase_if([&](unsigned index) { return wanted[index] != 0; });
  if (failed) {
    after_failed_pass();
  }
}

/// Gathers the keys that lie in slots and belong to the wanted hands.
template <layout L>
void key_scan<L>::gather_from_slots(std::span<const unsigned char> wanted_hands) {
  const std::size_t keys_from_hands = gathered_.size();
  std::ranges::sort(gathered_, {}, [](gathered_key each) { return each.key; });
  const slot* const slots = table_->slots();
  const std::size_t all = table_->slot_count;
  const u64 hand_mask = table_->hand_mask;
  for (std::size_t done = 0; done != all;) {
    // The first loop picks slots without a branch, and the second works out the keys of the few that it has picked.
    std::array<std::pair<std::size_t, u64>, 256> picked;
    const std::size_t first = ((first_bucket_ * L::limits.ways) + done) % all;
    const std::size_t last = first + std::min({picked.size(), all - done, all - first});
    std::size_t count = 0;
    for (std::size_t index = first; index != last; ++index) {
      const u64 meta = read_meta(slots[index]);
      picked[count] = {index, meta};
      count += wanted_hands[meta & hand_mask] & (names_present_key(kind_of(meta)) ? 1U : 0U);
    }
    for (const auto& [index, meta] : std::span(picked).first(count)) {
      if (const u64 key = table_->key_at<L>(slots + index, meta); !was_in_hand(key, keys_from_hands)) {
        gathered_.push_back({key, static_cast<unsigned char>(position_at<L>(*table_, slots + index, meta))});
      }
    }
    done += last - first;
  }
}

/// The fewer hands a pass watches, the more easily evictors can spare them. If even one is too many, the scan closes
/// the table, since evictions cease in a closed table.
template <layout L>
void key_scan<L>::after_failed_pass() {
  if (hands_per_pass_ > 1) {
    hands_per_pass_ /= 2;
  } else if (++failed_passes_ >= pacing_for<L>.most_failed_passes) {
    note(event::scan_closed_table);
    const operation op(chain_, hooks_);
    start_migration(op, *table_, table_shape::of(*table_));
    hands_per_pass_ = (table_->hand_mask / 8) + 1;
    if (chain_.helpers == migration_helpers::inserts) {  // no insert may follow, so the scan sees the migration through
      finish_migrations<L>(op, guard::for_call(op.self).pointer());
    }
  }
}

}  // namespace bubble::detail
