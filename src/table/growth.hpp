#pragma once

// Decides when a table advances to its next phase, grows, or is rebuilt.

#include "table/table_memory.hpp"

namespace bubble::detail {

/// Does nothing if another thread gives the map a table first.
void install_first_table(const operation& op, table_shape shape);

/// Links a next table, and closes `t`. If another thread is first, the next table has the shape that it chose.
void start_migration(const operation& op, table& t, table_shape shape);

/// An insert calls this whenever its thread's credit is spent. It advances or grows the table if that is due, and
/// grants new credit. Throws table_full, or what the allocator throws.
void check_load(const operation& op);

/// The way out for an insert that has no free slot and no victim, and could not place a stashed key either. It may
/// throw table_full only with `may_refuse`, which a transfer does not set: its key is in the map already.
void escape_jam(const operation& op, table& t, bool may_refuse);

}  // namespace bubble::detail
