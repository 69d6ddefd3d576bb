// This file allocates a map's stripes, and measures whether it needs more of them.

#include "memory/stripes.hpp"

#include <algorithm>
#include <bit>
#include <memory>

#include "memory/allocation.hpp"
#include "memory/fences.hpp"
#include "platform/sanitizers.hpp"

namespace bubble::detail {
namespace {

constexpr unsigned fewest_stripes = 4;
constexpr unsigned most_stripes = 256;
/// Writes that come further apart than this lose little by sharing a cache line.
constexpr unsigned busy_microseconds = 10;

constexpr std::size_t bytes_for_stripes(unsigned count) { return sizeof(stripe_set) + (count * sizeof(stripe)); }

/// Puts a set of `count` stripes in front of `present`. It does nothing if another thread has replaced `present` first.
void widen_stripes(map_memory& memory, stripe_set* present, unsigned count, memory_hooks hooks) {
  auto* set = std::construct_at(static_cast<stripe_set*>(allocate_lines(memory, bytes_for_stripes(count), hooks)));
  set->mask = count - 1;
  set->older = present;
  std::uninitialized_value_construct_n(set->begin(), count);
  host::report_release(set);
  // This publishes the set to read_stripes.
  if (!memory.stripes.compare_exchange_strong(present, set, std::memory_order_release, std::memory_order_relaxed)) {
    set->older = nullptr;
    free_stripes(memory, set, hooks);
  }
}

/// Returns whether threads write often to a stripe that is not their own. It measures once in `period` such writes.
bool is_busy(stripe& shared, unsigned period) {
  constexpr auto relaxed = std::memory_order_relaxed;
  const u64 counted = (shared.inserts.shared.load(relaxed) + shared.erases.shared.load(relaxed)) >> tally::done_shift;
  const unsigned total = static_cast<unsigned>(counted) + shared.shared_retires.load(relaxed);
  const unsigned writes = total - shared.shared_writes_seen.load(relaxed);
  if (writes < period) {
    return false;
  }
  shared.shared_writes_seen.store(total, relaxed);
  const unsigned now = microseconds();
  return (now - shared.seen_at.exchange(now, relaxed)) / busy_microseconds < writes;
}

}  // namespace

void provide_stripes(map_memory& memory, memory_hooks hooks) {
  if (memory.read_stripes() == nullptr) {
    widen_stripes(memory, nullptr, fewest_stripes, hooks);
  }
}

void widen_if_busy(map_memory& memory, const thread_state& self, memory_hooks hooks) noexcept {
  stripe_set* const set = memory.read_stripes();
  if (set == nullptr || !set->is_shared_by(self) || set->mask + 1 == most_stripes ||
      !is_busy(set->of(self), memory.runtime->reclaimer->limits.busy_writes)) {
    return;
  }
  try {
    note(event::stripes_widened);
    widen_stripes(memory, set, std::min(std::bit_ceil(self.index + 1), most_stripes), hooks);
  } catch (...) {
    // The next measurement tries again.
  }
}

void free_stripes(map_memory& memory, stripe_set* set, memory_hooks hooks) noexcept {
  while (set != nullptr) {
    stripe_set* const spent = std::exchange(set, set->older);
    free_lines(memory, spent, bytes_for_stripes(spent->mask + 1), hooks);
  }
}

}  // namespace bubble::detail
