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
  void operator()(const auto& /*ahead*/) const {}
};

/// Calls `f(scanned_key)` as key_scan yields them. A little earlier it calls `prefetch(payload)`, and between the two
/// `follow(scanned_key)`.
template <layout L, std::invocable<u64> Prefetch, std::invocable<const scanned_key&> Follow,
          std::invocable<const scanned_key&> F>
BUBBLE_HOT void for_each_key(const word_table<L>& table, memory_hooks hooks, Prefetch prefetch, Follow follow, F f) {
  key_scan<L> scan(table.chain(), hooks, guard::for_call(this_thread(*table.chain().domain)));
  std::array<scanned_key, L::limits.chunk_slots> keys;
  while (const std::size_t count = scan.next(keys)) {
    const scanned_key* const end = keys.data() + count;
    const scanned_key* fetched = keys.data();
    const scanned_key* followed = keys.data();
    while (!std::same_as<Prefetch, no_prefetch> && fetched != keys.data() + std::min(2 * prefetch_depth, count)) {
      prefetch((fetched++)->cell->peek_payload());
    }
    while (!std::same_as<Follow, no_prefetch> && followed != keys.data() + std::min(prefetch_depth, count)) {
      follow(*followed++);
    }
    for (const scanned_key* at = keys.data(); at != end; ++at) {
      if (!std::same_as<Prefetch, no_prefetch> && fetched != end) {
        prefetch((fetched++)->cell->peek_payload());
      }
      if (!std::same_as<Follow, no_prefetch> && followed != end) {
        follow(*followed++);
      }
      f(*at);
    }
  }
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
