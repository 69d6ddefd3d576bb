#pragma once

// See "Iteration" in docs/design.md.

#include <algorithm>
#include <bubble/detail/memory/blocks.hpp>
#include <bubble/detail/table/table_chain.hpp>
#include <span>
#include <vector>

namespace bubble::detail {

/// One of a key's positions, mostly the slot that named it. That can be read for as long as the scan lives.
struct scanned_slot {
  const slot* cell;
  u64 live_meta;  ///< what the slot holds while the key is live there
};

template <layout L>
struct scanned_key : scanned_slot {
  table* source;

  /// Worked out on demand, since many callers want only the value.
  [[nodiscard]] BUBBLE_INLINE u64 key() const { return source->key_at<L>(cell, live_meta); }
};

/// The key words with these low bits. Scans of the two halves of a share need know nothing of each other.
struct key_subset {
  u64 mask = 0;
  u64 bits = 0;

  [[nodiscard]] constexpr key_subset half(bool upper) const { return {(2 * mask) + 1, upper ? bits + mask + 1 : bits}; }
};

/// Yields, once each, the key words present throughout its life, and perhaps others, which may be absent by the time
/// they are looked up. Between calls it holds nobody back, and it may pass to another thread.
template <layout L>
class BUBBLE_API key_scan {
 public:
  /// `protection` is for its table.
  key_scan(table_chain& chain, memory_hooks hooks, guard protection, key_subset subset = {});
  key_scan(const key_scan&) = delete;
  key_scan& operator=(const key_scan&) = delete;
  ~key_scan();

  /// Fills the front of `keys`, which must hold a bucket's worth, and returns how many; 0 at the end.
  std::size_t next(std::span<scanned_slot> keys);

  [[nodiscard]] BUBBLE_INLINE scanned_key<L> key_in(scanned_slot at) const { return {at, table_}; }

 private:
  template <class T>
  using list_of = std::vector<T, block_allocator<T>>;

  struct [[gnu::packed]] gathered_key {
    u64 key;
    unsigned char position;  ///< 0 for a key in its hand
  };

  /// Where a scan in place puts the next key that it yields, and the next that it remembers.
  struct harvest {
    scanned_slot* keys;
    u64* ahead;
  };

  static constexpr std::size_t most_buckets = 256 / L::limits.ways;  ///< read in place at once

  enum class mode : unsigned char { in_place, by_hands, finished };

  /// An estimate. The map may have outgrown the table.
  [[nodiscard]] std::size_t keys_in_table() const { return std::min(chain_.size(), table_->slot_count); }

  [[nodiscard]] bool begin_in_place();
  [[nodiscard]] std::size_t read_in_place(std::span<scanned_slot> keys);
  template <bool Usual>
  [[nodiscard]] BUBBLE_NOINLINE harvest read_buckets(std::size_t first, std::size_t last, harvest out) const;
  [[nodiscard]] bool was_yielded_in_place(u64 key) const;

  void begin_by_hands();
  void recall_keys();
  void gather();
  void gather_slots(std::span<const unsigned char> wanted);

  table_chain& chain_;
  memory_hooks hooks_;
  key_subset subset_;
  guard guard_;
  table* table_ = nullptr;
  mode mode_ = mode::finished;
  std::size_t first_bucket_ = 0;

  // In place.
  u64 quiet_ = 0;
  unsigned d_max_ = 0;
  std::size_t passed_ = 0;  ///< buckets, from the first
  /// Keys yielded that could still move to a bucket ahead. Until a scan by hands needs them they are metas, in runs
  /// that each follow a `mark` of where they were read.
  std::vector<u64, scratch_allocator<u64>> remembered_;
  bool forgetful_ = false;  ///< there was no memory for them, so the scan fails if it is disturbed

  // By hands.
  list_of<unsigned> hands_left_;
  std::size_t width_ = 0;  ///< hands to a pass
  unsigned setbacks_ = 0;  ///< passes for one hand that came to nothing
  list_of<gathered_key> gathered_;
  std::size_t next_gathered_ = 0;
};

}  // namespace bubble::detail
