#pragma once

// Work on many keys, arranged so that their cache misses overlap. `follow(key word)` starts on what the key's slot
// points to, if anything.

#include <algorithm>
#include <array>
#include <bubble/detail/table/word_table.hpp>
#include <ranges>

namespace bubble::detail {

inline constexpr std::size_t prefetch_depth = 16;

/// Calls `f(key word)` as key_scan yields them.
template <layout L, std::invocable<u64> Follow, std::invocable<u64> F>
void for_each_word(const word_table<L>& table, memory_hooks hooks, Follow follow, F f) {
  key_scan<L> scan(table.chain(), hooks);
  std::array<u64, prefetch_depth> words{};
  while (const std::size_t count = scan.next(words)) {
    for (const u64 key : std::span(words).first(count)) {
      table.prefetch(key);
    }
    for (const u64 key : std::span(words).first(count)) {
      follow(key);
    }
    for (const u64 key : std::span(words).first(count)) {
      f(key);
    }
  }
}

/// Calls `f(index, key, word_of(key))` for each key in turn, having started on the buckets of the
/// keys that follow, and followed the nearer half.
template <layout L, std::ranges::forward_range Keys, class WordOf, std::invocable<u64> Follow, class F>
BUBBLE_INLINE void pipeline(const word_table<L>& table, Keys& keys, WordOf word_of, Follow follow, F f) {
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
    for (; !std::is_empty_v<Follow> && followed < std::min(fetched, index + (prefetch_depth / 2)); ++followed) {
      follow(words[followed % prefetch_depth]);
    }
    const u64 word = words[index % prefetch_depth];
    fetch(words[index % prefetch_depth]);
    f(index, *current, word);
  }
}

}  // namespace bubble::detail
