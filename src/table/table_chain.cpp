#include <algorithm>
#include <bubble/detail/table/table_chain.hpp>

#include "memory/allocation.hpp"
#include "memory/bags.hpp"
#include "memory/runtime.hpp"
#include "platform/host.hpp"
#include "table/table_memory.hpp"

namespace bubble::detail {
namespace {

/// Adds up one tally of every stripe. The result has the layout of a tally's word.
u64 sum(const table_chain& chain, tally stripe::* count) {
  u64 total = 0;
  for (stripe_set* set = chain.read_stripes(); set != nullptr; set = set->older) {
    for (const stripe& each : *set) {
      total += (each.*count).read();
    }
  }
  return total;
}

/// Inserts that are done, less erases. The result is right even if the counts have wrapped around.
std::int64_t difference(u64 inserts, u64 erases) {
  return static_cast<std::int64_t>(inserts - erases) >> tally::done_shift;
}

template <class Atomic>
void swap_relaxed(Atomic& left, Atomic& right) {
  left.store(right.exchange(left.load(std::memory_order_relaxed), std::memory_order_relaxed),
             std::memory_order_relaxed);
}

}  // namespace

table_chain::table_chain(const options& given, layout_limits layout, pacing pace, migration_helpers who)
    : map_memory(&local_runtime()),
      seed(make_seed(given.seed)),
      chunk_slots(pace.chunk_slots),
      helpers(who),
      rules(given, layout) {}

// Two maps with one seed order their keys alike, so filling one from the other would crowd one end of its table.
table_chain::table_chain(const table_chain* other) noexcept
    : map_memory(other->runtime),
      seed(other->seed),
      chunk_slots(other->chunk_slots),
      helpers(other->helpers),
      rules(other->rules) {
  if (!rules.seed_given) {
    seed = make_seed(seed + host::serial_number());  // this is cheaper than asking the kernel on each move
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

u64 table_chain::erases() const { return sum(*this, &stripe::erases) >> tally::done_shift; }

bool table_chain::has_several_writers() const {
  stripe_set& set = *read_stripes();
  const auto has_written = [](const stripe& each) { return each.inserts.done() + each.erases.done() != 0; };
  return std::ranges::count_if(set, has_written) > 1;
}

// Inserts are summed before erases, so churn between the two sums can only make the result too low. If the thread is
// preempted there it is far too low, so the better of two tries is kept.
std::size_t table_chain::counted_size() const {
  std::int64_t best = 0;
  for (int attempt = 0; attempt < 2; ++attempt) {
    const u64 inserts = sum(*this, &stripe::inserts);
    best = std::max(best, difference(inserts, sum(*this, &stripe::erases)));
  }
  return static_cast<std::size_t>(best);
}

// Summing the other way round can only give too much. For each erase that the first sum counts, the second counts that
// key's insert, either as done or as under way. So any key that is present throughout is left over.
std::size_t table_chain::size() const {
  if (const std::size_t counted = counted_size()) {
    return counted;
  }
  const u64 erases = sum(*this, &stripe::erases);
  const u64 inserts = sum(*this, &stripe::inserts);
  const auto under_way = static_cast<std::int64_t>(inserts % tally::one_done);
  return difference(inserts, erases) + under_way > 0 ? 1 : 0;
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
  swap_relaxed(reserved_entries, other.reserved_entries);
  swap_relaxed(sparse_clears, other.sparse_clears);
  swap_relaxed(bytes, other.bytes);
  swap_relaxed(bags, other.bags);
}

}  // namespace bubble::detail
