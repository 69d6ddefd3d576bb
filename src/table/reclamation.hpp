#pragma once

#include "table/operation.hpp"

namespace bubble::detail {

/// Takes over a table that `root` has left.
void retire_table(table_chain& chain, table& t) noexcept;

/// Frees the retired tables that no thread guards. Not to be called under a cursor.
void collect_tables(const operation& op) noexcept;

/// Frees the stripes, and the retired nodes and tables, guarded or not. Needs exclusive access.
void free_retired(table_chain& chain, memory_hooks hooks) noexcept;

}  // namespace bubble::detail
