// Stands in for runtime.cpp, pool.cpp, the hazard domain and host.cpp: the threads' records, membarrier and the kernel.
// A map's blocks come straight from the simulated heap, which sees each one's lifetime. parts.cpp checks the pool's own
// parts.

#include "runtime_model.hpp"

#include <algorithm>
#include <bubble/detail/memory/pool.hpp>

#include "../subject.hpp"
#include "memory/bags.hpp"
#include "memory/fences.hpp"
#include "memory/stripes.hpp"
#include "platform/host.hpp"
#include "table/table_memory.hpp"

namespace bubble::detail {
namespace {

struct record : check::simulated {
  record() {
    state.table_hazard = hazard_pointer(words[0]);
    state.transfer_hazard = hazard_pointer(words[1]);
    state.call_hazard = hazard_pointer(words[2]);
  }

  thread_state state;
  std::array<hazard_word, 9> words;  ///< table, transfer, five for calls, two for handles
  /// membarrier is an acq_rel RMW on each thread's cell, and the light fence one on its own. That
  /// orders the two one way or the other, and nothing more; rl::systemwide_fence would hide bugs.
  sim::cell barrier;
};

struct shared_state : check::simulated {
  reclamation reclaimer;
  std::array<map_memory, 4> plain_nodes;
  sim::cell kernel;
};

struct mapping {
  void* block;
  std::size_t bytes;
  void* pages;
  std::size_t wanted_bytes;
};

struct : runtime_state {
  bool full_fences = false;
  unsigned threads = 0;
  std::array<record*, sim::max_threads> records{};
  record* unattached = nullptr;
  std::array<thread_state*, sim::max_threads> recent{};
  shared_state* shared = nullptr;
  thread_cache no_cache;  ///< it has no blocks and no room

  std::vector<void*> borrowed;
  std::vector<mapping> mappings;
  std::vector<void*> unmapped;

  [[nodiscard]] std::span<record* const> all() const { return std::span(records).first(threads); }
} model;

record& own_record() { return *model.records[sim::current_thread()]; }

bool is_free(hazard_word& word) { return !hazard_pointer(word).in_use(); }

hazard_pointer find_free(std::span<hazard_word> words) {
  const auto found = std::ranges::find_if(words, is_free);
  sim::require(found != words.end(), "a thread ran out of hazard cells");
  return hazard_pointer(*found);
}

void* allocate_or_fail(std::size_t bytes) {
  if (check::allocation_fails()) {
    throw std::bad_alloc();
  }
  return sim::allocate(bytes);
}

}  // namespace

runtime_state& local_runtime() { return model; }
thread_state* recent_thread() { return model.recent[sim::current_thread()]; }
thread_state& attach_thread(runtime_state& /*runtime*/) {
  return *(model.recent[sim::current_thread()] = &own_record().state);
}
unsigned thread_count(const runtime_state& /*runtime*/) noexcept { return model.threads; }

hazard_pointer find_call_hazard(thread_state& /*self*/) {
  return find_free(std::span(own_record().words).subspan(2, 5));
}
hazard_pointer find_handle_hazard(thread_state& /*self*/) { return find_free(std::span(own_record().words).last(2)); }

// The simulated allocator uses no map, and no thread changes.
thread_set_aside::thread_set_aside() noexcept : state_(nullptr) {}
thread_set_aside::~thread_set_aside() { static_cast<void>(state_); }

void full_fence() { sim::fence(std::memory_order_seq_cst); }

void light_fence() {
  if (!model.full_fences) {
    own_record().barrier.synchronize();
  }
}

void fence_every_thread(runtime_state& /*runtime*/) noexcept {
  sim::preempt_early();
  if (model.full_fences) {
    full_fence();
    return;
  }
  for (record* each : model.all()) {
    each->barrier.synchronize();
  }
}

std::size_t search_hazards(runtime_state& /*runtime*/, std::span<u64> objects) noexcept {
  for (record* each : model.all()) {
    for (hazard_word& word : each->words) {
      if (const auto found = std::ranges::find(objects, hazard_pointer(word).get(), hazard_for);
          found != objects.end()) {
        std::swap(*found, objects.back());
        objects = objects.first(objects.size() - 1);
      }
    }
  }
  return objects.size();
}

void* allocate_slowly(runtime_state& /*runtime*/, block_shape shape, const map_memory* /*map*/) {
  return allocate_or_fail(shape.bytes);
}
void free_slowly(runtime_state& /*runtime*/, void* block, block_shape shape) noexcept {
  sim::deallocate(block, shape.bytes);
}
void empty_thread_cache(runtime_state& /*runtime*/) noexcept {}
void trim_pool(runtime_state& /*runtime*/) noexcept {}

void* borrow_block(runtime_state& /*runtime*/, std::size_t bytes) {
  return model.borrowed.emplace_back(allocate_or_fail(bytes));
}

bool return_if_borrowed(runtime_state& /*runtime*/, void* block, std::size_t bytes) noexcept {
  return std::erase(model.borrowed, block) != 0 && (sim::deallocate(block, bytes), true);
}

/// The kernel's lock orders a mapping after the last one at the same address.
void* host::map_pages(std::size_t bytes, std::size_t alignment) {
  auto* const block = static_cast<char*>(allocate_or_fail(bytes + alignment));
  void* const pages = block + (-reinterpret_cast<std::uintptr_t>(block) % alignment);
  model.mappings.push_back({block, bytes + alignment, pages, bytes});
  if (std::erase(model.unmapped, pages) != 0) {
    model.shared->kernel.synchronize();
  }
  return pages;
}

void host::unmap_pages(void* block, std::size_t /*bytes*/) noexcept {
  model.shared->kernel.synchronize();
  const auto found = std::ranges::find(model.mappings, block, &mapping::pages);
  sim::require(found != model.mappings.end(), "pages were unmapped twice");
  sim::deallocate(found->block, found->bytes);
  model.unmapped.push_back(block);
  model.mappings.erase(found);
}

// These two write, so that they race with any use.
void host::discard_pages(void* from, std::size_t bytes) noexcept {
  std::fill_n(static_cast<volatile u64*>(from), bytes / sizeof(u64), u64{0});
}
void host::populate_huge_page(void* block, std::size_t bytes) noexcept { discard_pages(block, bytes); }

void host::advise_huge_pages(void* /*block*/, std::size_t /*bytes*/) noexcept {}
void host::forbid_huge_pages(void* /*block*/, std::size_t /*bytes*/) noexcept {}
unsigned native::processor_count() noexcept { return 1; }
bool host::checks_blocks() noexcept { return false; }
bool host::may_read_pages_first() noexcept { return false; }
std::uint64_t host::serial_number() noexcept { return 0; }
std::uint64_t host::random_word() noexcept { return 0; }

}  // namespace bubble::detail

namespace check {

namespace detail = bubble::detail;
using detail::model;

runtime_model::runtime_model(const scenario& plan) {
  constexpr unsigned fewest_stripes = 4;
  model.full_fences = plan.full_fences;
  model.threads = static_cast<unsigned>(plan.threads.size());
  model.shared = new detail::shared_state;
  model.reclaimer = &model.shared->reclaimer;
  model.reclaimer->limits = {.review_period = plan.review_period,
                             .fence_period = plan.fence_period,
                             .least_bag = 2,
                             .idle_microseconds = plan.idle_bags ? 0U : 1U,
                             .busy_writes = plan.busy_stripes ? 1U : ~0U,
                             .old_table_bytes = 1200};
  model.plain_nodes = model.shared->plain_nodes.data();
  // The gates of lazy_insert are plain nodes, whatever the map's own are.
  model.plain_classes = plan.map == map_kind::locked_words || plan.map == map_kind::locked ? 4 : 0;
  for (detail::map_memory& each : model.shared->plain_nodes) {
    each.runtime = &model;
  }
  model.unattached = plan.slots == 0 ? new detail::record : nullptr;
  for (unsigned thread = 0; thread < model.threads; ++thread) {
    detail::thread_state& own = (model.records[thread] = new detail::record)->state;
    own.owner = &model;
    own.cache = &model.no_cache;
    own.has_wide_access = plan.wide_loads;
    own.index = plan.one_stripe ? thread * fewest_stripes : thread;
    own.fast_runtime.store(plan.full_fences ? nullptr : &model, std::memory_order_relaxed);
    model.recent[thread] = plan.slots == 0 ? &model.unattached->state : &own;
  }
}

std::size_t runtime_model::unmap_all() {
  const std::size_t count = model.mappings.size();
  while (!model.mappings.empty()) {
    detail::host::unmap_pages(model.mappings.back().pages, 0);
  }
  return count;
}

std::size_t runtime_model::count_mappings(std::size_t bytes) {
  return static_cast<std::size_t>(std::ranges::count(model.mappings, bytes, &detail::mapping::wanted_bytes));
}

runtime_model::~runtime_model() {
  for (detail::record* each : model.all()) {
    sim::require(std::ranges::all_of(each->words, detail::is_free), "a hazard was left set");
  }
  detail::collect_old_tables(model);
  detail::reclaim_plain_nodes(model);
  for (detail::map_memory& each : std::span(model.plain_nodes, model.plain_classes)) {
    detail::free_bags(each, {&detail::plain_hooks, nullptr});
    detail::free_stripes(each, each.read_stripes(), {&detail::plain_hooks, nullptr});
  }
  for (const detail::record* each : model.all()) {
    delete each;
  }
  delete model.unattached;
  delete model.shared;
  model.unmapped.clear();
}

}  // namespace check
