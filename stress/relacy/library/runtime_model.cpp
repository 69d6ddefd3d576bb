// Stands in for runtime.cpp, blocks.cpp and host.cpp: the threads' records, membarrier and the kernel.

#include "runtime_model.hpp"

#include <algorithm>
#include <bubble/detail/memory/blocks.hpp>

#include "../subject.hpp"
#include "memory/runtime.hpp"
#include "platform/host.hpp"

namespace bubble::detail {

struct runtime {
  struct record : check::simulated {
    thread_state state;
    std::array<hazard_cell, 9> cells;  ///< table, transfer, five for calls, two for handles
    /// membarrier is an acq_rel RMW on each thread's cell, and the light fence one on its own. That
    /// orders the two one way or the other, and nothing more; rl::systemwide_fence would hide bugs.
    sim::cell barrier;
  };

  bool full_fences = false;
  unsigned threads = 0;
  std::array<record*, sim::max_threads> records{};
  record* unattached = nullptr;
  std::array<thread_state*, sim::max_threads> recent{};

  std::vector<std::pair<void*, std::size_t>> blocks;

  [[nodiscard]] std::span<record* const> all() const { return std::span(records).first(threads); }
};

namespace {
runtime model;
}  // namespace

runtime& local_runtime() { return model; }
thread_state* recent_thread() { return model.recent[sim::current_thread()]; }
unsigned thread_count(const runtime& domain) noexcept { return domain.threads; }

static hazard_cell& find_free(std::span<hazard_cell> cells) {
  const auto found = std::ranges::find(cells, false, &hazard_cell::in_use);
  sim::require(found != cells.end(), "a thread ran out of hazard cells");
  return *found;
}
hazard_cell& find_call_cell(thread_state& self) { return find_free({self.cells() + thread_state::first_guard, 5}); }
hazard_cell& find_handle_cell(thread_state& self) {
  return find_free({self.cells() + thread_state::first_guard + 5, 2});
}

// The simulated allocator uses no map, and no thread changes.
thread_set_aside::thread_set_aside() noexcept : state_(nullptr) {}
thread_set_aside::~thread_set_aside() { static_cast<void>(state_); }

thread_state& attach_thread(runtime& domain) {
  return *(domain.recent[sim::current_thread()] = &domain.records[sim::current_thread()]->state);
}

void full_fence() { sim::fence(std::memory_order_seq_cst); }

void light_fence() {
  if (!model.full_fences) {
    model.records[sim::current_thread()]->barrier.synchronize();
  }
}

void heavy_fence(runtime& domain) noexcept {
  sim::preempt_early();
  if (domain.full_fences) {
    full_fence();
    return;
  }
  for (runtime::record* each : domain.all()) {
    each->barrier.synchronize();
  }
}

/// An acquire load of each cell in turn.
std::bitset<scan_batch> find_guarded(runtime& domain, std::span<const u64> objects) noexcept {
  std::bitset<scan_batch> guarded;
  for (const runtime::record* each : domain.all()) {
    for (const hazard_cell& cell : each->cells) {
      const auto named = reinterpret_cast<u64>(cell.pointer.load(std::memory_order_acquire));
      if (const auto found = std::ranges::find(objects, named); found != objects.end()) {
        guarded[static_cast<std::size_t>(found - objects.begin())] = true;
      }
    }
  }
  return guarded;
}

void* allocate_block(std::size_t bytes) {
  if (check::allocation_fails()) {
    throw std::bad_alloc();
  }
  return model.blocks.emplace_back(sim::allocate(bytes), bytes).first;
}

void free_block(void* block, std::size_t bytes) noexcept {
  std::erase(model.blocks, std::pair(block, bytes));
  sim::deallocate(block, bytes);
}

void* allocate_scratch(std::size_t bytes) { return allocate_block(bytes); }
void free_scratch(void* block, std::size_t bytes) noexcept { free_block(block, bytes); }
void discard_idle_blocks() noexcept {}
bool is_zeroed_block(std::size_t /*bytes*/) noexcept { return false; }

void* host::map_pages(std::size_t bytes, std::size_t alignment) {
  auto* const block = static_cast<char*>(allocate_block(bytes + alignment));
  return block + (-reinterpret_cast<std::uintptr_t>(block) % alignment);
}

/// Writes, so that it races with any use.
void host::discard_pages(void* from, std::size_t bytes) noexcept {
  std::fill_n(static_cast<volatile u64*>(from), bytes / sizeof(u64), u64{0});
}

void host::advise_huge_pages(void* /*block*/, std::size_t /*bytes*/) noexcept {}
bool host::checks_nodes() noexcept { return false; }
std::uint64_t host::serial_number() noexcept { return 0; }
std::uint64_t host::random_word() noexcept { return 0; }

}  // namespace bubble::detail

namespace check {

using bubble::detail::model;
using record = bubble::detail::runtime::record;

runtime_model::runtime_model(const scenario& plan) {
  constexpr unsigned most_stripes = 64;
  model.full_fences = plan.full_fences;
  model.threads = static_cast<unsigned>(plan.threads.size());
  model.unattached = new record;
  for (unsigned thread = 0; thread < model.threads; ++thread) {
    record& own = *(model.records[thread] = new record);
    own.state.owner = &model;
    own.state.has_wide_access = plan.wide_loads;
    own.state.index = plan.one_stripe ? thread * most_stripes : thread;
    own.state.fast_domain.store(plan.full_fences ? nullptr : &model, std::memory_order_relaxed);
    model.recent[thread] = plan.slots == 0 ? &model.unattached->state : &own.state;
  }
}

std::size_t runtime_model::free_lasting_blocks() {
  const std::size_t count = model.blocks.size();
  while (!model.blocks.empty()) {
    bubble::detail::free_block(model.blocks.back().first, model.blocks.back().second);
  }
  return count;
}

runtime_model::~runtime_model() {
  for (const record* each : model.all()) {
    sim::require(std::ranges::none_of(each->cells, &bubble::detail::hazard_cell::in_use), "a hazard was left set");
    delete each;
  }
  delete model.unattached;
}

}  // namespace check
