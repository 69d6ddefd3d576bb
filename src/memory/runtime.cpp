// The only file that includes libcds, whose guards are the hazard cells. Their records and the scan are ours. libcds's
// own come from an allocator that the host may replace and tear down, and its scan reads every record that any
// thread has ever had. Its retire() has a disposer with no context, which may not retire in turn.

#include "memory/runtime.hpp"

#include <cds/gc/hp.h>

#include <algorithm>
#include <array>
#include <bubble/detail/memory/guard_limit.hpp>

#include "memory/registry.hpp"
#include "platform/host.hpp"

namespace bubble::detail {
namespace {

namespace hp = cds::gc::hp;

enum class fencing { membarrier, changing, full };

/// A thread's cells for calls, or some of its cells for handles.
struct record : thread_state {
  /// The surplus covers the innermost call.
  static constexpr unsigned cell_count = first_guard + max_guards + 6;

  explicit record(unsigned position) {
    static_assert(sizeof(hazard_cell) == sizeof(hp::guard));
    index = position;
  }

  [[nodiscard]] std::span<const hp::guard> reached() const {
    return std::span(guards).first(reach.load(std::memory_order_relaxed));
  }

  [[nodiscard]] bool is_empty() const {
    return std::ranges::none_of(reached(), [](const hp::guard& each) { return each.get() != nullptr; });
  }

  /// Null if all are in use.
  hazard_cell* find_free() {
    for (unsigned at = first_guard; at < cell_count; ++at) {
      if (guards[at].get() == nullptr) {
        // The fence after the hazard store covers this too.
        reach.store(std::max(reach.load(std::memory_order_relaxed), at + 1), std::memory_order_relaxed);
        return &cells()[at];
      }
    }
    return nullptr;
  }

  alignas(cache_line) std::array<hp::guard, cell_count> guards;  ///< first, where cells() expects them
  std::atomic<unsigned> reach{first_guard + 1};                  ///< no cell beyond has been used
  thread_state* next_of_thread = nullptr;                        ///< in another runtime
  record* handles = nullptr;
};

/// Else it is the dummy that ends a thread's list, perhaps that of another copy of the library.
bool is_record(const thread_state* state) { return state->owner != nullptr; }

record& record_of(thread_state& state) { return static_cast<record&>(state); }

}  // namespace

struct runtime {
  std::array<char, sanitizer::sync_points> sync_points{};
  registry<record> threads;
  registry<record> handles;  ///< apart, to keep the threads' indices dense
  std::atomic<unsigned> running{0};
  std::atomic<fencing> fences{fencing::full};
};

namespace {

/// The inline paths store a table's hazard before they find that the thread is new.
struct {
  thread_state state;
  hazard_cell table_cell;
} constinit unattached;

void detach_thread(void* /*marker*/) {
  for (thread_state* state = native::recent_thread(); is_record(state);) {
    record& own = record_of(*std::exchange(state, record_of(*state).next_of_thread));
    native::set_recent_thread(state);
    runtime& domain = *own.owner;
    if (own.handles != nullptr) {
      domain.handles.leave(*std::exchange(own.handles, nullptr));
    }
    domain.running.fetch_sub(1, std::memory_order_relaxed);
    domain.threads.leave(own);
  }
}

/// Never destroyed, so that static destructors can use maps.
struct library {
  library() {
    native::wide_access.store(host::has_wide_access(), std::memory_order_relaxed);
    host::set_exit_hook(detach_thread);
    static_cast<void>(host::checks_nodes());
    if (native::wide_access.load(std::memory_order_relaxed) && host::register_membarrier()) {
      shared.fences.store(fencing::membarrier, std::memory_order_relaxed);
    }
  }

  runtime shared;
};
static_assert(std::is_trivially_destructible_v<library>);

library& this_library() {
  static library instance;
  return instance;
}

// Before the module's other initialisers, which may start threads, so that no operation meets the guard of the static
// above or the loader's lock.
[[gnu::constructor(101)]] void load() { this_library(); }

record& take_record(runtime& domain) {
  this_library();  // a static initialiser may have got its map from another copy
  if (!host::call_at_thread_exit()) {
    throw std::bad_alloc();
  }
  record& own = domain.threads.take();
  domain.running.fetch_add(1, std::memory_order_relaxed);
  own.owner = &domain;
  own.has_wide_access = native::wide_access.load(std::memory_order_relaxed);
  own.fast_domain.store(&domain, std::memory_order_relaxed);
  // Mirrors give_up_membarrier: it finds this record, or we see its change.
  native::full_fence();
  if (domain.fences.load(std::memory_order_relaxed) != fencing::membarrier) {
    own.fast_domain.store(nullptr, std::memory_order_relaxed);
  }
  return own;
}

/// A sandbox has begun to refuse membarrier while readers rely on it. They check `fast_domain` after
/// storing a hazard, so only stores already in a processor's buffer can be unfenced. Nothing is left
/// to flush those with, but they drain in microseconds, or at the next interrupt.
void give_up_membarrier(runtime& domain) {
  auto expected = fencing::membarrier;
  domain.fences.compare_exchange_strong(expected, fencing::changing, std::memory_order_relaxed);
  native::full_fence();
  domain.threads.scan([](record& each) { each.fast_domain.store(nullptr, std::memory_order_relaxed); });
  native::full_fence();
  host::sleep_for(20'000);
  // Publishes the end of the pause to heavy_fence.
  domain.fences.store(fencing::full, std::memory_order_release);
}

}  // namespace

// Unlike a thread_local it needs no check for an initialiser. The TLS model is left to the compiler: forcing
// initial-exec makes dlopen refuse a plugin that has large variables of its own.
extern "C" {
[[gnu::used]] BUBBLE_API __thread thread_state* bubble_recent_thread = &unattached.state;
}

BUBBLE_NOINLINE thread_state* native::read_recent_thread() noexcept { return bubble_recent_thread; }
BUBBLE_NOINLINE void native::set_recent_thread(thread_state* state) noexcept { bubble_recent_thread = state; }

runtime& local_runtime() { return this_library().shared; }

// A thread has a record in each runtime whose maps it has used through this copy of the library. They form a list,
// the most recent first.
thread_state& attach_thread(runtime& domain) {
  thread_state* others = native::recent_thread();
  thread_state** link = &others;
  while (is_record(*link) && (*link)->owner != &domain) {
    link = &record_of(**link).next_of_thread;
  }
  record& own =
      !is_record(*link) ? take_record(domain) : record_of(*std::exchange(*link, record_of(**link).next_of_thread));
  own.next_of_thread = others;
  native::set_recent_thread(&own);
  return own;
}

thread_set_aside::thread_set_aside() noexcept : state_(native::recent_thread()) {
  native::set_recent_thread(&unattached.state);
}

thread_set_aside::~thread_set_aside() {
  detach_thread(nullptr);
  native::set_recent_thread(state_);
  host::call_at_thread_exit();  // if this is another thread and that fails, the record is never reused
}

hazard_cell& find_call_cell(thread_state& self) {
  if (hazard_cell* cell = record_of(self).find_free()) {
    return *cell;
  }
  static_assert(max_guards == 64);
  throw too_many_guards("bubble: a thread may have at most 64 calls under way at once");
}

hazard_cell& find_handle_cell(thread_state& self) {
  record*& current = record_of(self).handles;
  if (hazard_cell* cell = current == nullptr ? nullptr : current->find_free()) {
    return *cell;
  }
  // A full record becomes an orphan, so it costs scans nothing once its handles are gone.
  if (record* full = std::exchange(current, &self.owner->handles.take())) {
    self.owner->handles.leave(*full);
  }
  return *current->find_free();
}

void heavy_fence(runtime& domain) noexcept {
  // Pairs with give_up_membarrier.
  const fencing mode = domain.fences.load(std::memory_order_acquire);
  if (mode == fencing::membarrier && host::membarrier()) {
    return;
  }
  if (mode != fencing::full) {
    give_up_membarrier(domain);
  }
  native::full_fence();
}

std::bitset<scan_batch> find_guarded(runtime& domain, std::span<const u64> objects) noexcept {
  // Spares most hazards the search.
  std::bitset<16 * scan_batch> filter;
  const auto place = [](u64 object) {
    return (object * 0x9e3779b97f4a7c15) >> (64 - std::countr_zero(16 * scan_batch));
  };
  for (const u64 object : objects) {
    filter[place(object)] = true;
  }
  std::bitset<scan_batch> guarded;
  const auto mark = [&](const record& each) {
    for (const hp::guard& cell : each.reached()) {
      // The load acquires the reader's last use from hazard_cell::set.
      if (const auto named = reinterpret_cast<u64>(cell.get()); named != 0 && filter[place(named)]) {
        if (const auto found = std::ranges::find(objects, named); found != objects.end()) {
          guarded[static_cast<std::size_t>(found - objects.begin())] = true;
        }
      }
    }
  };
  domain.threads.scan(mark);
  domain.handles.scan(mark);
  return guarded;
}

unsigned thread_count(const runtime& domain) noexcept { return domain.running.load(std::memory_order_relaxed); }

}  // namespace bubble::detail
