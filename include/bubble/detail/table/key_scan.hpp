#pragma once

// A scan lists the keys of a table while other threads go on writing to it. src/table/key_scan.hpp has the code, and
// "Iteration" in docs/design.md the reasoning.

#include <bubble/detail/memory/buffer.hpp>
#include <bubble/detail/table/table_chain.hpp>
#include <span>

namespace bubble::detail {

/// A key word that a scan yields, with the slot in which it most likely is. That slot can be read for as long as the
/// scan lives, which saves a lookup.
struct scanned_key {
  u64 key;
  const slot* cell;
  u64 live_meta;  ///< the slot's meta while the key is live there
};

/// The key words that have certain low bits. Scans of different subsets need know nothing of each other.
struct key_subset {
  u64 mask = 0;
  u64 bits = 0;

  [[nodiscard]] BUBBLE_INLINE constexpr bool contains(u64 key) const { return (key & mask) == bits; }
  [[nodiscard]] constexpr key_subset half(bool upper) const { return {(2 * mask) + 1, upper ? bits + mask + 1 : bits}; }
};

/// Yields each key word that is present throughout its life exactly once. It may yield others too, so the caller must
/// look each one up. Between calls a scan holds no writer back, and it may pass to another thread.
template <layout L>
class BUBBLE_API key_scan {
 public:
  static constexpr std::size_t batch_size = pacing_for<L>.scan_batch_slots;

  /// The scan guards its table with `protection`.
  key_scan(table_chain& chain, memory_hooks hooks, guard protection, key_subset subset = {});
  key_scan(const key_scan&) = delete;
  key_scan& operator=(const key_scan&) = delete;
  ~key_scan();

  /// Fills the front of `batch` and returns how many keys it put there. It returns 0 only at the end.
  std::size_t next(std::span<scanned_key, batch_size> batch);

 private:
  struct BUBBLE_PACKED gathered_key {
    u64 key;
    unsigned char position;  ///< a guess of 0, for a key that was in its hand
  };

  enum class stage : unsigned char { not_begun, in_order, disturbed, by_hands, finished };

  /// This is only an estimate, not least because the map may have outgrown the table.
  [[nodiscard]] std::size_t expected_keys() const;
  void gather_from_hand(std::size_t index);
  [[nodiscard]] bool was_in_hand(u64 key, std::size_t keys_from_hands) const;

  void begin_in_order();
  [[nodiscard]] std::size_t next_in_order(std::span<scanned_key, batch_size> batch);
  [[nodiscard]] std::size_t read_buckets(std::size_t first, std::size_t last, scanned_key* keys, u64* key_words) const;
  [[nodiscard]] bool make_room_to_remember();

  void begin_by_hands();
  void gather_by_hands();
  void gather_from_slots(std::span<const unsigned char> wanted_hands);
  void after_failed_pass();

  table_chain& chain_;
  memory_hooks hooks_;
  key_subset subset_;
  guard guard_;
  table* table_ = nullptr;
  stage stage_ = stage::finished;
  std::size_t first_bucket_ = 0;   ///< the scan goes round the table from here
  buffer<gathered_key> gathered_;  ///< keys that wait to be yielded
  std::size_t next_gathered_ = 0;

  // For reading in order.
  u64 armed_alarm_ = 0;
  std::size_t buckets_read_ = 0;
  buffer<u64> yielded_;
  bool has_forgotten_ = false;  ///< there was no memory for `yielded_`, so the scan fails if it is disturbed

  // For reading by hands.
  buffer<unsigned> hands_left_;
  std::size_t hands_per_pass_ = 0;
  unsigned failed_passes_ = 0;
};

}  // namespace bubble::detail
