// This file allocates whole cache lines for a map, from the pool or from the user's allocator.

#include "memory/allocation.hpp"

#include <bubble/detail/memory/pool.hpp>

#include "memory/runtime.hpp"
#include "platform/host.hpp"

namespace bubble::detail {
namespace {

/// A user's allocator is not asked for any special alignment. It is asked for one more cache line, so that the block
/// can be aligned here. The byte before the aligned block records its offset.
std::size_t padded(std::size_t bytes, memory_hooks hooks) { return bytes + (hooks.call->standard ? 0 : cache_line); }

}  // namespace

void* allocate_lines(map_memory& memory, std::size_t bytes, memory_hooks hooks) {
  bytes = padded(bytes, hooks);
  char* lines = nullptr;
  if (hooks.call->standard) {
    lines = static_cast<char*>(allocate_block(*memory.runtime, block_shape::of(bytes, cache_line)));
  } else {
    const thread_set_aside aside;
    lines = static_cast<char*>(hooks.call->allocate(hooks.allocator, bytes));
    host::advise_huge_pages(lines, bytes);
    const std::size_t offset = cache_line - (reinterpret_cast<std::uintptr_t>(lines) % cache_line);
    lines += offset;
    lines[-1] = static_cast<char>(offset);
  }
  memory.bytes.fetch_add(bytes, std::memory_order_relaxed);
  return lines;
}

void free_lines(map_memory& memory, void* lines, std::size_t bytes, memory_hooks hooks) noexcept {
  bytes = padded(bytes, hooks);
  memory.bytes.fetch_sub(bytes, std::memory_order_relaxed);
  if (hooks.call->standard) {
    free_block(*memory.runtime, lines, block_shape::of(bytes, cache_line));
  } else {
    const thread_set_aside aside;
    char* const first = static_cast<char*>(lines);
    hooks.call->deallocate(hooks.allocator, first - first[-1], bytes);
  }
}

// Only a block with a mapping of its own is known to be zero. A table's first access is a read, so the kernel must also
// allow that without splitting the huge pages.
bool comes_zeroed(std::size_t bytes, memory_hooks hooks) noexcept {
  return hooks.call->standard && bytes >= host::huge_page && !host::checks_blocks() && host::may_read_pages_first();
}

}  // namespace bubble::detail
