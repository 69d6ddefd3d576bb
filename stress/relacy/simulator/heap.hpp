#pragma once

// The memory behind sim::allocate.

#include <cstddef>
#include <string>

namespace sim::heap {

/// Fails unless the access is ordered with all that conflict with it. Ignores other memory.
void access(const void* address, std::size_t bytes, bool write);
/// Off saves time while one thread runs alone.
void check_races(bool on);
[[nodiscard]] bool contains(const void* address);
/// "block 2+64": a name that is the same in each run.
[[nodiscard]] std::string name_of(const void* address);
/// Ends a schedule. Fails if a block is still allocated.
void reset();

}  // namespace sim::heap
