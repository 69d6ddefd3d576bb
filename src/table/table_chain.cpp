#include <algorithm>
#include <bubble/detail/table/table_chain.hpp>

#include "memory/allocation.hpp"
#include "memory/bags.hpp"
#include "memory/runtime.hpp"
#include "platform/host.hpp"
#include "table/table_memory.hpp"

namespace bubble::detail {
namespace {

u64 sum(stripe_set* set, tally stripe::* count) {
  u64 total = 0;
  for (; set != nullptr; set = set->older) {
    for (const stripe& each : *set) {
      total += (each.*count).total();
    }
  }
  return total;
}

template <class Atomic>
void swap_relaxed(Atomic& left, Atomic& right) {
  left.store(right.exchange(left.load(std::memory_order_relaxed), std::memory_order_relaxed),
             std::memory_order_relaxed);
}

}  // namespace

table_chain::table_chain(const options& given, layout_limits layout)
    : map_memory(&local_runtime()), seed(make_seed(given.seed)), rules(given, layout) {}

// Two maps with one seed order their keys alike, so filling one from the other would crowd one end of its table.
table_chain::table_chain(const table_chain* other) noexcept
    : map_memory(other->runtime), seed(other->seed), rules(other->rules) {
  if (!rules.seed_given) {
    seed = make_seed(seed + host::serial_number());  // cheaper than asking the kernel on each move
  }
}

void table_chain::reclaim(memory_hooks hooks) {
  this_thread(*runtime);
  reclaim_nodes(*this, hooks);
  collect_tables(*this, hooks);
  if (may_fill_many_slabs(*this, hooks)) {
    reclaim_plain_nodes(*runtime);
    empty_thread_cache(*runtime);
  }
}

u64 table_chain::erases() const { return sum(read_stripes(), &stripe::erases); }

bool table_chain::has_several_writers() const {
  stripe_set& set = *read_stripes();
  const auto has_written = [](const stripe& each) { return each.inserts.total() + each.erases.total() != 0; };
  return std::ranges::count_if(set, has_written) > 1;
}

// Inserts are summed before erases, so churn cannot make a map look fuller than it is and grow. If
// this thread is preempted between the sums the result is far too low; the better of two tries is kept.
std::size_t table_chain::size() const {
  std::int64_t best = 0;
  for (int attempt = 0; attempt < 2; ++attempt) {
    const u64 inserts = sum(read_stripes(), &stripe::inserts);
    best = std::max(best, static_cast<std::int64_t>(inserts - erases()));
  }
  return static_cast<std::size_t>(best);
}

void table_chain::swap(table_chain& other) noexcept {
  std::swap(runtime, other.runtime);
  std::swap(seed, other.seed);
  std::swap(rules, other.rules);
  swap_relaxed(root, other.root);
  swap_relaxed(stripes, other.stripes);
  swap_relaxed(unlinked, other.unlinked);
  swap_relaxed(retired_tables, other.retired_tables);
  swap_relaxed(retired_table_count, other.retired_table_count);
  swap_relaxed(bytes, other.bytes);
  swap_relaxed(bags, other.bags);
}

}  // namespace bubble::detail
