// This file defines the runtime, which gives each thread a record and joins it to the pool and the hazard domain.

#include "memory/runtime.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "memory/allocation.hpp"
#include "memory/bags.hpp"
#include "memory/fences.hpp"
#include "memory/hazard_domain.hpp"
#include "memory/pool.hpp"

namespace bubble::detail {
namespace {

/// How a heavy fence is done. `changing` lasts while give_up_membarrier moves the readers to full fences.
enum class fencing { membarrier, changing, full };

/// The whole runtime, of which the headers see a part. It is never destroyed, so that static destructors can use maps.
struct whole_runtime : runtime_state {
  whole_runtime();

  hazard_domain& domain = make_hazard_domain();
  std::atomic<fencing> fences{fencing::full};
  alignas(cache_line) std::atomic<unsigned> running{0};
  hazard_records records;
  reclamation own_reclaimer;
  std::array<map_memory, size_classes> own_plain_nodes;
  pool blocks;
};
static_assert(std::is_trivially_destructible_v<whole_runtime>);

whole_runtime& whole(runtime_state& runtime) { return static_cast<whole_runtime&>(runtime); }

/// A state that is not a record is the dummy that ends a thread's list. That may belong to another copy of the library.
bool is_record(const thread_state* state) { return state->owner != nullptr; }

thread_record& record_of(thread_state& state) { return static_cast<thread_record&>(state); }

/// Returns null if the thread's last call was on another runtime, or if it has made none.
thread_cache* cache_in(const runtime_state& runtime) {
  const thread_state& self = *native::recent_thread();
  return self.owner == &runtime ? self.cache : nullptr;
}

/// The registries' `record_source`. It takes pages from the pool, and hazard pointers from the domain.
struct record_maker {
  whole_runtime& runtime;

  [[nodiscard]] void* allocate(std::size_t bytes) const { return runtime.blocks.own_pages.allocate(bytes).address(); }
  void free(void* block, std::size_t bytes) const { runtime.blocks.own_pages.try_free(block, bytes); }

  template <registry_record Record>
  [[nodiscard]] Record* make(unsigned index) const {
    static_assert(sizeof(Record) <= pool_geometry.page_bytes);
    Record* const record = std::construct_at(static_cast<Record*>(allocate(sizeof(Record))), index);
    try {
      runtime.domain.provide(record->hazards, record->own_words);
    } catch (...) {
      free(record, sizeof(Record));
      throw;
    }
    return record;
  }
};

/// The dummy state of a thread with no record needs a word, since the quick paths set the table's hazard pointer
/// before they find that the thread is new.
constinit hazard_word unattached_word{nullptr};

/// Gives up the thread's record in every runtime. This is the hook that runs when a thread exits.
void detach_thread(void* /*marker*/) {
  for (thread_state* state = native::recent_thread(); is_record(state);) {
    thread_record& own = record_of(*std::exchange(state, record_of(*state).next_of_thread));
    native::set_recent_thread(state);
    whole_runtime& runtime = whole(*own.owner);
    if (own.handles != nullptr) {
      // The next thread with this record finds, and counts, that handle record again.
      own.next_handle_record = own.handles->index;
      own.records_with_room -= std::min(own.records_with_room, 1U);
      runtime.records.handles.leave(*std::exchange(own.handles, nullptr));
    }
    runtime.blocks.close(own.own_cache);
    runtime.running.fetch_sub(1, std::memory_order_relaxed);
    runtime.records.threads.leave(own);
  }
}

whole_runtime::whole_runtime() {
  host::choose_instructions();
  host::set_exit_hook(detach_thread);
  static_cast<void>(host::checks_blocks());
  static_cast<void>(host::may_read_pages_first());
  if (native::wide_access.load(std::memory_order_relaxed) && host::register_membarrier()) {
    fences.store(fencing::membarrier, std::memory_order_relaxed);
  }
  reclaimer = &own_reclaimer;
  plain_nodes = own_plain_nodes.data();
  plain_classes = size_classes;
  for (map_memory& each : own_plain_nodes) {
    each.runtime = this;
  }
}

whole_runtime& this_library() {
  static whole_runtime instance;
  return instance;
}

// This builds the runtime before the module's other initialisers, which may start threads. So no operation has to wait
// for the guard of the static above, or for the loader's lock.
BUBBLE_RUN_AT_LOAD void load() {
  this_library().blocks.own_pages.reserve();
  this_library().blocks.spare_pages.reserve();
}

thread_record& take_record(whole_runtime& runtime) {
  // Our own runtime sets the exit hook. It may not exist yet, if a static initialiser got its map from another copy of
  // the library.
  this_library();
  if (!host::call_at_thread_exit()) {
    throw std::bad_alloc();
  }
  thread_record& own =
      runtime.records.threads.take(0, [](const thread_record& each) { return each.is_empty(); }, record_maker{runtime});
  runtime.running.fetch_add(1, std::memory_order_relaxed);
  runtime.blocks.open(own.own_cache);
  own.owner = &runtime;
  own.table_hazard = own.hazards[0];
  own.transfer_hazard = own.hazards[1];
  own.call_hazard = own.hazards[thread_record::first_call_hazard];
  own.has_wide_access = native::wide_access.load(std::memory_order_relaxed);
  own.fast_runtime.store(&runtime, std::memory_order_relaxed);
  // This pairs with the first fence in give_up_membarrier. Either that finds this record, or we see its change.
  native::full_fence();
  if (runtime.fences.load(std::memory_order_relaxed) != fencing::membarrier) {
    own.fast_runtime.store(nullptr, std::memory_order_relaxed);
  }
  return own;
}

/// Goes on to the next handle record with room. After the last one it starts again only if a quarter of them had room,
/// and otherwise makes more. So there are never many more records than the handles need, and finding one takes a few
/// steps.
void change_handle_record(thread_record& own) {
  whole_runtime& runtime = whole(*own.owner);
  if (!runtime.records.handles.has(own.next_handle_record) && 4 * own.records_with_room >= own.next_handle_record) {
    own.next_handle_record = own.records_with_room = 0;
  }
  handle_record& next = runtime.records.handles.take(
      own.next_handle_record, [](const handle_record& each) { return each.has_room(); }, record_maker{runtime});
  own.next_handle_record = next.index + 1;
  ++own.records_with_room;
  if (handle_record* const full = std::exchange(own.handles, &next)) {
    runtime.records.handles.leave(*full);
  }
}

/// Moves every reader to full fences, because a sandbox has begun to refuse membarrier. Readers check `fast_runtime`
/// after they set a hazard pointer, so only stores that are already in a processor's buffer can be unfenced. Nothing is
/// left to flush those with, but they drain in microseconds, or at the next interrupt, so this sleeps until they have.
void give_up_membarrier(whole_runtime& runtime) {
  auto expected = fencing::membarrier;
  runtime.fences.compare_exchange_strong(expected, fencing::changing, std::memory_order_relaxed);
  native::full_fence();
  runtime.records.threads.for_each(
      [](thread_record& each) { each.fast_runtime.store(nullptr, std::memory_order_relaxed); });
  native::full_fence();
  host::sleep_for(20'000);
  // This publishes the end of the pause to fence_every_thread.
  runtime.fences.store(fencing::full, std::memory_order_release);
}

/// Returns an empty span if there is no memory, or if the thread's current record is not in this runtime.
std::span<std::byte> try_allocate(runtime_state& runtime, std::size_t bytes) noexcept {
  try {
    if (cache_in(runtime) != nullptr) {
      return {static_cast<std::byte*>(allocate_block(runtime, block_shape::of(bytes, cache_line))), bytes};
    }
  } catch (const std::bad_alloc&) {
  }
  return {};
}

}  // namespace

constinit thread_state unattached_thread{
    .table_hazard = hazard_pointer(unattached_word), .transfer_hazard{}, .call_hazard{}};

runtime_state& local_runtime() { return this_library(); }

// A thread has a record in each runtime whose maps it has used through this copy of the library. The records form a
// list, with the most recently used first.
thread_state& attach_thread(runtime_state& runtime) {
  thread_state* others = native::recent_thread();
  thread_state** link = &others;
  while (is_record(*link) && (*link)->owner != &runtime) {
    link = &record_of(**link).next_of_thread;
  }
  thread_record& own = !is_record(*link) ? take_record(whole(runtime))
                                         : record_of(*std::exchange(*link, record_of(**link).next_of_thread));
  own.next_of_thread = others;
  native::set_recent_thread(&own);
  return own;
}

thread_set_aside::thread_set_aside() noexcept : state_(native::recent_thread()) {
  native::set_recent_thread(&unattached_thread);
}

thread_set_aside::~thread_set_aside() {
  detach_thread(nullptr);
  native::set_recent_thread(state_);
  // The allocator may have returned on another thread. If this call fails there, the record is never reused.
  host::call_at_thread_exit();
}

unsigned thread_count(const runtime_state& runtime) noexcept {
  return static_cast<const whole_runtime&>(runtime).running.load(std::memory_order_relaxed);
}

// Hazard pointers.

hazard_pointer find_call_hazard(thread_state& self) {
  thread_record& own = record_of(self);
  if (const unsigned at = own.find_free(thread_record::first_call_hazard); at < own.hazards.size()) {
    return own.hazards[at];
  }
  static_assert(max_guards == 64);
  throw too_many_guards("bubble: a thread may have at most 64 calls under way at once");
}

// This starts at the hazard pointer that it found last, which is most often free again.
hazard_pointer find_handle_hazard(thread_state& self) {
  thread_record& own = record_of(self);
  if (own.handles != nullptr) {
    own.last_handle_hazard = own.handles->find_free(own.last_handle_hazard);
  }
  if (own.handles == nullptr || own.last_handle_hazard == own.handles->hazards.size()) {
    if (own.handles == nullptr || !own.handles->has_room()) {
      change_handle_record(own);
    }
    own.last_handle_hazard = own.handles->find_free(0);
  }
  return own.handles->hazards[own.last_handle_hazard];
}

void fence_every_thread(runtime_state& runtime) noexcept {
  // This pairs with give_up_membarrier, so a thread that reads `full` knows that the pause is over.
  const fencing mode = whole(runtime).fences.load(std::memory_order_acquire);
  if (mode == fencing::membarrier && host::membarrier()) {
    return;
  }
  if (mode != fencing::full) {
    give_up_membarrier(whole(runtime));
  }
  native::full_fence();
}

std::size_t search_hazards(runtime_state& runtime, std::span<u64> objects) noexcept {
  process_atomic<unsigned>& known_cost = runtime.reclaimer->search_cost;
  const unsigned cost = known_cost.load(std::memory_order_relaxed);
  alignas(cache_line) std::array<std::byte, hazard_domain::least_scratch> on_stack;
  const std::size_t wanted = std::bit_ceil(cost * hazard_domain::scratch_per_hazard);
  // A search of a few objects is quick however little scratch it has, and any search can manage with the stack's.
  const std::span larger =
      wanted > on_stack.size() && objects.size() > on_stack.size() / hazard_domain::scratch_per_hazard
          ? try_allocate(runtime, wanted)
          : std::span<std::byte>();
  const auto [unguarded, new_cost] =
      whole(runtime).domain.search(whole(runtime).records, objects, larger.empty() ? on_stack : larger);
  if (!larger.empty()) {
    free_block(runtime, larger.data(), block_shape::of(wanted, cache_line));
  }
  if (new_cost != cost) {
    known_cost.store(static_cast<unsigned>(new_cost), std::memory_order_relaxed);
  }
  return unguarded;
}

// The pool.

void* allocate_slowly(runtime_state& runtime, block_shape shape, const map_memory* map) {
  thread_cache& cache = *this_thread(runtime).cache;
  const page_size preferred = map != nullptr && is_large(*map) ? page_size::huge : page_size::small;
  try {
    return whole(runtime).blocks.allocate(cache, shape, preferred);
  } catch (const std::bad_alloc&) {
    // Freeing the nodes that erases have left waiting may be enough. That is done only for a node's request, since any
    // other may come from reclamation itself.
    if (map != nullptr) {
      reclaim_plain_nodes(runtime);
    }
    trim_pool(runtime);
  }
  return whole(runtime).blocks.allocate(cache, shape, preferred);
}

void free_slowly(runtime_state& runtime, void* block, block_shape shape) noexcept {
  whole(runtime).blocks.free(cache_in(runtime), block, shape);
}

void* borrow_block(runtime_state& runtime, std::size_t bytes) {
  void* const block =
      bytes < host::huge_page ? whole(runtime).blocks.spare_pages.try_allocate(bytes).address() : nullptr;
  return block != nullptr ? block : throw std::bad_alloc();
}

bool return_if_borrowed(runtime_state& runtime, void* block, std::size_t bytes) noexcept {
  return whole(runtime).blocks.spare_pages.try_free(block, bytes);
}

void empty_thread_cache(runtime_state& runtime) noexcept {
  if (thread_cache* const cache = cache_in(runtime)) {
    whole(runtime).blocks.close(*cache);
    whole(runtime).blocks.open(*cache);
  }
}

void trim_pool(runtime_state& runtime) noexcept {
  empty_thread_cache(runtime);
  whole(runtime).blocks.trim();
}

pool_usage measure_pool() noexcept {
  whole_runtime& runtime = this_library();
  const auto outgrown =
      static_cast<std::ptrdiff_t>(runtime.own_reclaimer.old_table_bytes.load(std::memory_order_relaxed));
  std::ptrdiff_t used = runtime.blocks.used_bytes() - outgrown;
  runtime.records.threads.for_each(
      [&](const thread_record& each) { used += each.own_cache.used_bytes.load(std::memory_order_relaxed); });
  // The counters are read at different moments, so their sum must be clamped.
  const std::size_t held = runtime.blocks.held_bytes();
  return {.held = held, .used = std::min(static_cast<std::size_t>(std::max<std::ptrdiff_t>(used, 0)), held)};
}

}  // namespace bubble::detail
