#pragma once

// See "Iteration" in docs/design.md.

#include <bubble/detail/memory/blocks.hpp>
#include <bubble/detail/table/table_chain.hpp>
#include <span>
#include <vector>

namespace bubble::detail {

/// A key word, and the slot that named it, if one did. The slot can be read for as long as the scan lives.
struct scanned_key {
  u64 key;
  const slot* cell;
  u64 live_meta;  ///< what the slot holds while the key is live there
};

/// Yields, once each, the key words present throughout its life, and perhaps others, which may be
/// absent by the time they are looked up. Evictions in its table are paused meanwhile.
template <layout L>
class BUBBLE_API key_scan {
 public:
  key_scan(table_chain& chain, memory_hooks hooks);
  key_scan(const key_scan&) = delete;
  key_scan& operator=(const key_scan&) = delete;
  ~key_scan();

  /// Fills the front of `keys` and returns how many; 0 at the end.
  std::size_t next(std::span<scanned_key> keys);

 private:
  table_chain& chain_;
  memory_hooks hooks_;
  guard guard_;
  table* table_ = nullptr;
  std::vector<u64, block_allocator<u64>> noted_;  ///< keys that were in a hand at the start, sorted
  std::size_t next_noted_ = 0;
  std::size_t next_slot_ = 0;
  std::size_t slots_left_ = 0;
};

}  // namespace bubble::detail
