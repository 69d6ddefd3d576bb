#pragma once

// When a table advances, grows or is rebuilt.

#include "table/table_memory.hpp"

namespace bubble::detail {

void install_first_table(const operation& op, std::size_t slots);

/// Closes `t`. If another thread is first, the next table has the shape that it chose.
void start_migration(const operation& op, table& t, table_shape shape);

/// Run before an insert whenever the thread's credit is spent. Throws table_full, or what the
/// allocator throws.
void check_load(const operation& op);

/// The way out when an insert has no slot and no victim, and the stash will not drain. A transfer
/// cannot be refused, so only for other inserts is `may_refuse` set.
void escape_jam(const operation& op, table& t, bool may_refuse);

}  // namespace bubble::detail
