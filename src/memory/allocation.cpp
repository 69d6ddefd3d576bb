#include "memory/allocation.hpp"

#include <bubble/detail/memory/blocks.hpp>
#include <memory>

#include "memory/bags.hpp"
#include "memory/runtime.hpp"
#include "platform/host.hpp"
#include "platform/sanitizers.hpp"

namespace bubble::detail {
namespace {

/// Small maps stay small; from 65,536 slots on, 64 threads have a line each.
unsigned stripes_for(std::size_t slots) { return slots < 8192 ? 4 : slots < 65536 ? 16 : 64; }

constexpr std::size_t bytes_for_stripes(unsigned count) { return sizeof(stripe_set) + (count * sizeof(stripe)); }

void widen_stripes(map_memory& memory, unsigned count, memory_hooks hooks) {
  for (;;) {
    stripe_set* present = memory.read_stripes();
    if (present != nullptr && present->mask + 1 >= count) {
      return;
    }
    auto* set = std::construct_at(static_cast<stripe_set*>(allocate_lines(memory, bytes_for_stripes(count), hooks)));
    set->mask = count - 1;
    set->older = present;
    std::uninitialized_value_construct_n(set->begin(), count);
    host::report_release(set);
    // Publishes the set to read_stripes.
    if (memory.stripes.compare_exchange_strong(present, set, std::memory_order_release, std::memory_order_relaxed)) {
      return;
    }
    set->older = nullptr;
    free_stripes(memory, set, hooks);
  }
}

/// A user's allocator is asked for no special alignment, but for a line more.
std::size_t padded(std::size_t bytes, memory_hooks hooks) { return bytes + (hooks.call->standard ? 0 : cache_line); }

}  // namespace

void* allocate_lines(map_memory& memory, std::size_t bytes, memory_hooks hooks) {
  bytes = padded(bytes, hooks);
  char* lines = nullptr;
  if (hooks.call->standard) {
    lines = static_cast<char*>(allocate_block(bytes));
  } else {
    const thread_set_aside aside;
    lines = static_cast<char*>(hooks.call->allocate(hooks.allocator, bytes));
    host::advise_huge_pages(lines, bytes);
    const std::size_t lead = cache_line - (reinterpret_cast<std::uintptr_t>(lines) % cache_line);
    lines += lead;
    lines[-1] = static_cast<char>(lead);
  }
  memory.bytes.fetch_add(bytes, std::memory_order_relaxed);
  return lines;
}

void free_lines(map_memory& memory, void* lines, std::size_t bytes, memory_hooks hooks) noexcept {
  bytes = padded(bytes, hooks);
  memory.bytes.fetch_sub(bytes, std::memory_order_relaxed);
  if (hooks.call->standard) {
    free_block(lines, bytes);
  } else {
    const thread_set_aside aside;
    char* const first = static_cast<char*>(lines);
    hooks.call->deallocate(hooks.allocator, first - first[-1], bytes);
  }
}

void prepare_for_table(map_memory& memory, std::size_t slots, memory_hooks hooks) {
  widen_stripes(memory, stripes_for(slots), hooks);
  if (hooks.call->dispose != nullptr) {
    provide_first_bag(memory, hooks);
  }
}

void free_stripes(map_memory& memory, stripe_set* set, memory_hooks hooks) noexcept {
  while (set != nullptr) {
    stripe_set* const spent = std::exchange(set, set->older);
    free_lines(memory, spent, bytes_for_stripes(spent->mask + 1), hooks);
  }
}

}  // namespace bubble::detail
