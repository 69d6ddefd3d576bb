#include "table/table_memory.hpp"

#include <algorithm>
#include <memory>

#include "memory/runtime.hpp"
#include "platform/host.hpp"

namespace bubble::detail {
namespace {

/// Gives the thread other table cells while the allocator runs, since it may use a map itself.
class cells_set_aside {
 public:
  explicit cells_set_aside(thread_state& self)
      : self_(self), table_cell_(self.table_cell), transfer_cell_(self.transfer_cell), call_cells_(self.call_cells) {
    const std::span<hazard_cell> spare = call_cells_.last(2);
    if (call_cells_.size() < 4 || std::ranges::any_of(spare, &hazard_cell::in_use)) {
      throw_too_many_guards();
    }
    self.table_cell = &spare[0];
    self.transfer_cell = &spare[1];
    self.call_cells = call_cells_.first(call_cells_.size() - 2);
  }
  cells_set_aside(const cells_set_aside&) = delete;
  cells_set_aside& operator=(const cells_set_aside&) = delete;
  ~cells_set_aside() {
    self_.table_cell = table_cell_;
    self_.transfer_cell = transfer_cell_;
    self_.call_cells = call_cells_;
  }

 private:
  thread_state& self_;
  hazard_cell* table_cell_;
  hazard_cell* transfer_cell_;
  std::span<hazard_cell> call_cells_;
};

bool from_kernel(std::size_t bytes, memory_hooks hooks) { return hooks.call->standard && bytes >= host::huge_page; }

/// Allocates a `Header` aligned to a cache line, with `extra` bytes after it.
template <class Header>
Header* allocate(const operation& op, std::size_t extra) {
  std::size_t bytes = sizeof(Header) + extra + cache_line;
  void* block = nullptr;
  if (from_kernel(bytes, op.hooks)) {
    block = host::map_pages(bytes);
  } else {
    block = op.hooks.call->allocate(op.hooks.owner, bytes);
    host::advise_huge_pages(block, bytes);
  }
  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(block) % cache_line;
  auto* header = std::construct_at(reinterpret_cast<Header*>(static_cast<char*>(block) + lead));
  header->block = block;
  header->block_bytes = bytes;
  op.chain.bytes.fetch_add(bytes, std::memory_order_relaxed);
  return header;
}

template <class Header>
void deallocate(table_chain& chain, Header* header, memory_hooks hooks) {
  void* block = header->block;
  const std::size_t bytes = header->block_bytes;
  std::destroy_at(header);
  chain.bytes.fetch_sub(bytes, std::memory_order_relaxed);
  if (from_kernel(bytes, hooks)) {
    host::unmap_pages(block, bytes);
  } else {
    hooks.call->deallocate(hooks.owner, block, bytes);
  }
}

/// Small maps stay small; from 65,536 slots on, 64 threads have a line each.
unsigned stripes_for(std::size_t slots) { return slots < 8192 ? 4 : slots < 65536 ? 16 : 64; }

void widen_stripes(const operation& op, unsigned count) {
  for (;;) {
    stripe_set* present = op.chain.read_stripes();
    if (present != nullptr && present->mask + 1 >= count) {
      return;
    }
    auto* set = allocate<stripe_set>(op, count * sizeof(stripe));
    set->mask = count - 1;
    set->older = present;
    std::uninitialized_value_construct_n(set->begin(), count);
    sanitizer_release(set);
    // Publishes the set to read_stripes.
    if (op.chain.stripes.compare_exchange_strong(present, set, std::memory_order_release, std::memory_order_relaxed)) {
      return;
    }
    free_stripes(op.chain, set, op.hooks);
  }
}

/// The phase that the map's present size calls for: the first, unless a full table is being rebuilt.
unsigned starting_d(const table_chain& chain, std::size_t slots) {
  const std::size_t size = chain.size();
  unsigned d_max = chain.rules.first_d;
  while (size > chain.rules.phase_end(d_max, slots)) {
    d_max += chain.rules.advance_step;
  }
  return d_max;
}

table* make_table(const operation& op, table_shape shape, u64 generation) {
  const layout_limits& limits = op.chain.rules.limits;
  const std::size_t chunks = (shape.slots + limits.chunk_slots - 1) / limits.chunk_slots;
  const std::size_t hands_at = (shape.slots * sizeof(slot) + cache_line - 1) / cache_line * cache_line;
  const std::size_t flags_at = hands_at + (shape.hands * sizeof(hand));
  auto* t = allocate<table>(op, flags_at + (chunks * sizeof(atomic<bool>)));
  char* body = reinterpret_cast<char*>(t->slots());
  t->size = extent::of(shape.slots / limits.ways);
  t->hand_mask = shape.hands - 1;
  t->hands = reinterpret_cast<hand*>(body + hands_at);
  t->generation = generation;
  t->walk_limit = op.chain.rules.walk_limit(shape.slots);
  t->slot_count = shape.slots;
  t->capacity = shape.capacity;
  t->chunk_count = chunks;
  t->chunk_done = reinterpret_cast<atomic<bool>*>(body + flags_at);
  if (!from_kernel(t->block_bytes, op.hooks)) {
    std::uninitialized_value_construct_n(t->slots(), shape.slots);
    std::uninitialized_value_construct_n(t->hands, shape.hands);
    std::uninitialized_value_construct_n(t->chunk_done, chunks);
  }
  t->first_d = starting_d(op.chain, shape.slots);
  t->epoch_bits.store(t->first_d, std::memory_order_relaxed);
  sanitizer_release(t);
  return t;
}

}  // namespace

void link_new_table(const operation& op, atomic<table*>& link, table_shape shape, u64 generation) {
  const cells_set_aside aside(op.self);
  widen_stripes(op, stripes_for(shape.slots));
  table* fresh = make_table(op, shape, generation);
  table* none = nullptr;
  // Publishes the table to read_root, or to start_migration, which passes it on with the epoch.
  if (!link.compare_exchange_strong(none, fresh, std::memory_order_acq_rel, std::memory_order_acquire)) {
    free_table(op.chain, fresh, op.hooks);
  }
}

void free_table(table_chain& chain, table* t, memory_hooks hooks) noexcept {
  sanitizer_acquire(t);
  sanitizer_acquire(sanitizer::last_use(t));
  std::destroy_n(t->slots(), t->slot_count);
  std::destroy_n(t->hands, t->hand_mask + 1);
  std::destroy_n(t->chunk_done, t->chunk_count);
  deallocate(chain, t, hooks);
}

void free_stripes(table_chain& chain, stripe_set* set, memory_hooks hooks) noexcept {
  std::destroy(set->begin(), set->end());
  deallocate(chain, set, hooks);
}

}  // namespace bubble::detail
