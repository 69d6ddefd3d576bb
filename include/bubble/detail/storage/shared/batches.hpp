#pragma once

// Work on many keys, arranged so that their cache misses overlap.

#include <array>
#include <bubble/detail/storage/shared/storage.hpp>
#include <iterator>

namespace bubble::detail {

/// A key's buckets are fetched this many keys before its turn, and its node half as many.
inline constexpr std::size_t prefetch_depth = 16;

/// Calls `f(index, iterator, key word)` for each element in turn. `word_at(iterator)` gives the key word, and is called
/// for each element some time before its turn.
template <storage Storage, std::forward_iterator I, std::sentinel_for<I> S, std::invocable<const I&> WordAt,
          std::invocable<std::size_t, const I&, u64> F>
BUBBLE_HOT void pipeline(typename Storage::fields_type& map, I first, const S& last, WordAt word_at, F f) {
  std::array<u64, prefetch_depth> words{};
  I ahead = first;
  std::size_t hashed = 0;
  const auto fetch_buckets = [&]() BUBBLE_INLINE_LAMBDA {
    if (ahead != last) {
      u64& word = words[hashed++ % prefetch_depth];
      word = word_at(ahead);
      map.table.prefetch(word);
      ++ahead;
    }
  };
  for (std::size_t count = 0; count < prefetch_depth; ++count) {
    fetch_buckets();
  }
  for (std::size_t index = 0, looked_up = 0; first != last; ++index, ++first) {
    for (; Storage::node_bytes() != 0 && looked_up < hashed && looked_up < index + (prefetch_depth / 2); ++looked_up) {
      if (const lookup seen = map.table.load(words[looked_up % prefetch_depth], Storage(map).hooks())) {
        Storage::prefetch_node(seen.payload);
      }
    }
    const u64 word = words[index % prefetch_depth];
    fetch_buckets();
    f(index, first, word);
  }
}

/// Scans the table, and calls `f` with the keys that the scan yields, a few hundred at a time.
template <layout L, std::invocable<std::span<const scanned_key>> F>
BUBBLE_HOT void scan_in_batches(const word_table<L>& table, memory_hooks hooks, F f) {
  key_scan<L> scan(table.chain(), hooks, guard::for_call(this_thread(*table.chain().runtime)));
  std::array<scanned_key, key_scan<L>::batch_size> keys;
  while (const std::size_t count = scan.next(keys)) {
    f(std::span<const scanned_key>(keys.data(), count));
  }
}

}  // namespace bubble::detail
