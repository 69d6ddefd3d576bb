// Stands in for src/memory/runtime.cpp and src/platform/host.cpp: libcds, membarrier and the kernel.

#include "runtime_model.hpp"

#include <algorithm>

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

  [[nodiscard]] std::span<record* const> all() const { return std::span(records).first(threads); }
};

namespace {
runtime model;
}  // namespace

runtime& local_runtime() { return model; }
thread_state* recent_thread() { return model.recent[sim::current_thread()]; }
unsigned thread_count(const runtime& domain) noexcept { return domain.threads; }
void throw_too_many_guards() { sim::fail("a thread ran out of hazard cells"); }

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

/// As libcds's scan: a relaxed load of each cell in turn. The fence after it is weaker than the real one.
std::size_t keep_guarded(thread_state& self, std::span<u64> objects) noexcept {
  auto unguarded = objects.begin();
  for (const runtime::record* each : self.owner->all()) {
    for (const hazard_cell& cell : each->cells) {
      const auto named = reinterpret_cast<u64>(cell.pointer.load(std::memory_order_relaxed));
      if (const auto found = std::find(unguarded, objects.end(), named); found != objects.end()) {
        std::iter_swap(found, unguarded++);
      }
    }
  }
  sim::fence(std::memory_order_acquire);
  return static_cast<std::size_t>(unguarded - objects.begin());
}

void sanitizer_release(const void* /*address*/) noexcept {}
void sanitizer_acquire(const void* /*address*/) noexcept {}

// The simulated allocator is not std::allocator, so no table comes from the kernel.
void* host::map_pages(std::size_t /*bytes*/) { sim::fail("map_pages is not modelled"); }
void host::unmap_pages(void* /*block*/, std::size_t /*bytes*/) noexcept { sim::fail("unmap_pages is not modelled"); }
void host::advise_huge_pages(void* /*block*/, std::size_t /*bytes*/) noexcept {}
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
  model.unattached->state.table_cell = model.unattached->cells.data();
  for (unsigned thread = 0; thread < model.threads; ++thread) {
    record& own = *(model.records[thread] = new record);
    own.state.table_cell = &own.cells[0];
    own.state.transfer_cell = &own.cells[1];
    own.state.call_cells = std::span(own.cells).subspan(2, 5);
    own.state.handle_cells = std::span(own.cells).last(2);
    own.state.owner = &model;
    own.state.index = plan.one_stripe ? thread * most_stripes : thread;
    own.state.fast_domain.store(plan.full_fences ? nullptr : &model, std::memory_order_relaxed);
    model.recent[thread] = plan.slots == 0 ? &model.unattached->state : &own.state;
  }
}

runtime_model::~runtime_model() {
  for (const record* each : model.all()) {
    sim::require(std::ranges::none_of(each->cells, &bubble::detail::hazard_cell::in_use), "a hazard was left set");
    delete each;
  }
  delete model.unattached;
}

}  // namespace check
