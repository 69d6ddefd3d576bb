#pragma once

// How the table spreads its background work over calls. No invariant depends on these numbers.

#include <bubble/detail/hashing/bucket_layout.hpp>

namespace bubble::detail {

struct pacing {
  /// A write that meets a migration sweeps this many slots.
  unsigned chunk_slots = 256;
  /// Once every chunk has been dealt, this many more helpers pass before one sweeps an unfinished chunk again. The
  /// chunk's own thread is mostly about to finish, and two threads in the same cache lines would slow each other.
  unsigned helpers_before_second_sweep = 22;
  /// Of a thread's lookups that meet a migration, one in this many checks whether the writers have left it.
  unsigned lookup_help_period = 144;
  /// One insert in this many tries again to place a stashed key.
  unsigned stash_retry_period = 4;
  /// A scan reads this many slots at a time.
  unsigned scan_batch_slots = 256;
  /// A scan that has failed this many passes for a single hand closes the table, which ends its evictions.
  unsigned most_failed_passes = 12;
};

/// The Relacy checks specialise this for their tiny layouts, so that a few calls reach every case.
template <layout L>
inline constexpr pacing pacing_for{};

/// Which calls do the work of a migration. A storage chooses this when it makes its table.
enum class migration_helpers : unsigned char {
  /// Each write sweeps one chunk, and so do lookups if the writers cease. No call takes long.
  all_calls,
  /// An insert that meets a migration sees it through. Between inserts, then, every key stays where it is. If memory
  /// runs out first, the migration is finished before the next iterator is made.
  inserts,
};

}  // namespace bubble::detail
