#pragma once

// Work on many keys, arranged so that their cache misses overlap.

#include <algorithm>
#include <array>
#include <bubble/detail/table/word_table.hpp>
#include <ranges>

namespace bubble::detail {

inline constexpr std::size_t prefetch_depth = 16;

/// For payloads that point to nothing.
struct no_prefetch {
  void operator()(u64 /*payload*/) const {}
};

/// Calls `f(scan, slots)` with what a key_scan yields, a few hundred at a time.
template <layout L, std::invocable<const key_scan<L>&, std::span<const scanned_slot>> F>
BUBBLE_HOT void for_each_batch(const word_table<L>& table, memory_hooks hooks, F f) {
  key_scan<L> scan(table.chain(), hooks, guard::for_call(this_thread(*table.chain().runtime)));
  std::array<scanned_slot, L::limits.chunk_slots> slots;
  while (const std::size_t count = scan.next(slots)) {
    f(scan, std::span<const scanned_slot>(slots.data(), count));
  }
}

/// Calls `f(scanned_key, payload)` for each key that is still present.
template <layout L, std::invocable<const scanned_key<L>&, lookup> F>
BUBBLE_HOT void for_each_payload(const word_table<L>& table, memory_hooks hooks, F f) {
  for_each_batch(table, hooks, [&](const key_scan<L>& scan, std::span<const scanned_slot> slots) BUBBLE_INLINE_LAMBDA {
    for (auto at = slots.begin(); at != slots.end();) {
      // A loop of its own, since GCC keeps in memory whatever lives across a call that may throw.
      for (lookup seen; at != slots.end() && BUBBLE_SURELY(seen = table.try_load(*at)); ++at) {
        f(scan.key_in(*at), seen);
      }
      if (at != slots.end()) {
        const scanned_key<L> moved = scan.key_in(*at++);
        if (const lookup seen = table.load(moved.key(), hooks)) {
          f(moved, seen);
        }
      }
    }
  });
}

/// Calls `f(index, key, word_of(key))` for each key in turn, having started on the buckets of the
/// keys that follow, and called `prefetch(payload)` for the nearer half.
template <layout L, std::ranges::forward_range Keys, class WordOf, std::invocable<u64> Prefetch, class F>
BUBBLE_HOT void pipeline(const word_table<L>& table, memory_hooks hooks, Keys& keys, WordOf word_of, Prefetch prefetch,
                         F f) {
  std::array<u64, prefetch_depth> words{};
  auto ahead = std::ranges::begin(keys);
  auto current = ahead;
  const auto last = std::ranges::end(keys);
  std::size_t fetched = 0;
  const auto fetch = [&](u64& word) BUBBLE_INLINE_LAMBDA {
    if (ahead != last) {
      word = word_of(*ahead);
      table.prefetch(word);
      ++ahead;
      ++fetched;
    }
  };
  for (u64& word : words) {
    fetch(word);
  }
  for (std::size_t index = 0, followed = 0; current != last; ++index, ++current) {
    for (; !std::same_as<Prefetch, no_prefetch> && followed < std::min(fetched, index + (prefetch_depth / 2));
         ++followed) {
      if (const lookup seen = table.load(words[followed % prefetch_depth], hooks)) {
        prefetch(seen.payload);
      }
    }
    const u64 word = words[index % prefetch_depth];
    fetch(words[index % prefetch_depth]);
    f(index, *current, word);
  }
}

}  // namespace bubble::detail
