// The only file that includes libcds. It takes hazard cells, thread records and the scan from
// cds::gc::hp, in a domain of its own: libcds's singleton would belong to whichever of us and a host
// came first, and the host's ~HP or detachThread would void our hazards. The constructor and
// alloc_thread_data are exported but private, hence -fno-access-control for this file.
//
// libcds's retire() is not used. Its disposer has no context, may not retire in turn, and cannot be
// flushed from another thread.

#include "memory/runtime.hpp"

#include <cds/gc/hp.h>
#include <pthread.h>

#include <algorithm>
#include <array>
#include <bubble/detail/memory/guard_limit.hpp>
#include <chrono>
#include <memory>
#include <system_error>
#include <thread>

#include "platform/host.hpp"

// NOLINTBEGIN(readability-redundant-declaration): weak, so null without ThreadSanitizer
extern "C" __attribute__((weak, visibility("default"))) void __tsan_acquire(void* addr);
extern "C" __attribute__((weak, visibility("default"))) void __tsan_release(void* addr);
// NOLINTEND(readability-redundant-declaration)

namespace bubble::detail {
namespace {

namespace hp = cds::gc::hp;

/// The surplus covers the innermost call, and the two cells set aside around an allocator's call.
constexpr std::size_t call_cell_count = max_guards + 6;
constexpr std::size_t cell_count = 2 + call_cell_count + max_guards;

enum class fencing { membarrier, changing, full };

}  // namespace

/// Never freed: its libcds record stays on the domain's list, and handles may outlive the thread.
struct thread_record : thread_state {
  hp::thread_data* cds = nullptr;
  thread_record* next_in_runtime = nullptr;
  thread_record* next_of_thread = nullptr;
  std::atomic<bool> in_use{true};
};

struct runtime {
  std::array<char, sanitizer::sync_points> sync_points{};
  hp::smr domain{cell_count, 1, scan_batch + 1, hp::inplace};  // classic_scan frees guarded nodes
  std::atomic<thread_record*> records{nullptr};
  std::atomic<unsigned> record_count{0};
  std::atomic<fencing> fences{fencing::full};
};

namespace {

constinit hazard_cell unattached_cell;
constinit thread_state unattached{.table_cell = &unattached_cell};

/// One record for each runtime whose maps this thread has used through this copy of the library.
BUBBLE_THREAD_LOCAL thread_record* own_records = nullptr;

/// A pthread key's destructor runs after those of thread_local objects, and again if one of its kind
/// uses a map later still.
void detach_thread(void* /*marker*/) {
  native::recent_thread = &unattached;
  while (thread_record* record = own_records) {
    own_records = record->next_of_thread;
    sanitizer_release(record);
    // Publishes the record, and this thread's counts in its stripes, to take_idle_record.
    record->in_use.store(false, std::memory_order_release);
  }
}

/// Never destroyed, so that static destructors can use maps.
struct library {
  library() {
    native::wide_access.store(host::has_wide_access(), std::memory_order_relaxed);
    if (const int error = pthread_key_create(&exit_key, detach_thread); error != 0) {
      throw std::system_error(error, std::generic_category(), "bubble: pthread_key_create");
    }
    host::pin_library();
    shared = ::new (storage.data()) runtime;
    if (native::wide_access.load(std::memory_order_relaxed) && host::register_membarrier()) {
      shared->fences.store(fencing::membarrier, std::memory_order_relaxed);
    }
  }

  alignas(runtime) std::array<std::byte, sizeof(runtime)> storage{};
  runtime* shared = nullptr;
  pthread_key_t exit_key{};
};

library& this_library() {
  static library instance;
  return instance;
}

// At load time, so that no operation meets the guard of the static above or the loader's lock.
[[maybe_unused]] const library& loaded = this_library();

/// The lowest index first, since low indices have stripes to themselves. A record whose handles
/// have outlived its thread is passed over, so that every thread starts with its full allowance.
thread_record* take_idle_record(runtime& domain) {
  for (;;) {
    thread_record* lowest = nullptr;
    // Acquires the records from add_record.
    for (thread_record* r = domain.records.load(std::memory_order_acquire); r != nullptr; r = r->next_in_runtime) {
      if (!r->in_use.load(std::memory_order_relaxed) && (lowest == nullptr || r->index < lowest->index) &&
          std::ranges::none_of(r->handle_cells, &hazard_cell::in_use)) {
        lowest = r;
      }
    }
    // Pairs with detach_thread.
    if (lowest == nullptr || !lowest->in_use.exchange(true, std::memory_order_acquire)) {
      return lowest;
    }
  }
}

thread_record* add_record(runtime& domain) {
  static_assert(sizeof(hazard_cell) == sizeof(hp::guard));
  auto owned = std::make_unique<thread_record>();
  // libcds's record type is incomplete here; thread_data is its only base.
  owned->cds = reinterpret_cast<hp::thread_data*>(domain.domain.alloc_thread_data());
  thread_record* record = owned.release();
  const std::span cells(reinterpret_cast<hazard_cell*>(record->cds->hazards_.begin()), cell_count);
  record->table_cell = &cells[0];
  record->transfer_cell = &cells[1];
  record->call_cells = cells.subspan(2, call_cell_count);
  record->handle_cells = cells.last(max_guards);
  record->owner = &domain;
  record->index = domain.record_count.fetch_add(1, std::memory_order_relaxed);
  record->fast_domain.store(&domain, std::memory_order_relaxed);
  record->next_in_runtime = domain.records.load(std::memory_order_relaxed);
  // seq_cst, with the mirror image in give_up_membarrier: it finds this record, or we see its change.
  while (!domain.records.compare_exchange_weak(record->next_in_runtime, record, std::memory_order_seq_cst)) {
  }
  if (domain.fences.load(std::memory_order_seq_cst) != fencing::membarrier) {
    record->fast_domain.store(nullptr, std::memory_order_relaxed);
  }
  return record;
}

/// A sandbox has begun to refuse membarrier while readers rely on it. They check `fast_domain` after
/// storing a hazard, so only stores already in a processor's buffer can be unfenced. Nothing is left
/// to flush those with, but they drain in microseconds, or at the next interrupt.
void give_up_membarrier(runtime& domain) {
  auto expected = fencing::membarrier;
  domain.fences.compare_exchange_strong(expected, fencing::changing, std::memory_order_seq_cst);
  for (thread_record* r = domain.records.load(std::memory_order_seq_cst); r != nullptr; r = r->next_in_runtime) {
    r->fast_domain.store(nullptr, std::memory_order_relaxed);
  }
  native::full_fence();
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  // Publishes the end of the pause to heavy_fence.
  domain.fences.store(fencing::full, std::memory_order_release);
}

}  // namespace

std::atomic<bool> native::wide_access{false};
BUBBLE_THREAD_LOCAL thread_state* native::recent_thread = &unattached;

runtime& local_runtime() { return *this_library().shared; }

thread_state& attach_thread(runtime& domain) {
  thread_record* record = own_records;
  while (record != nullptr && record->owner != &domain) {
    record = record->next_of_thread;
  }
  if (record == nullptr) {
    if (pthread_setspecific(this_library().exit_key, &domain) != 0) {
      throw std::bad_alloc();
    }
    record = take_idle_record(domain);
    if (record == nullptr) {
      record = add_record(domain);
    }
    sanitizer_acquire(record);
    record->next_of_thread = std::exchange(own_records, record);
  }
  native::recent_thread = record;
  return *record;
}

void throw_too_many_guards() {
  static_assert(max_guards == 64);
  throw too_many_guards("bubble: a thread may hold at most 64 handles, and nest at most 64 calls");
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

std::size_t keep_guarded(thread_state& self, std::span<u64> objects) noexcept {
  hp::thread_data& cds = *static_cast<thread_record&>(self).cds;
  for (const u64 object : objects) {
    cds.retired_.push({reinterpret_cast<void*>(object), [](void* /*unguarded*/) {}});
  }
  self.owner->domain.scan(&cds);
  // The scan reads the cells relaxed; this acquires the readers' last uses from hazard_cell::set.
  native::full_fence();
  // It leaves the guarded objects behind, sorted.
  const std::span guarded(cds.retired_.first(), cds.retired_.last());
  if (!guarded.empty()) {
    std::partition(objects.begin(), objects.end(), [&](u64 object) {
      return std::ranges::binary_search(guarded, reinterpret_cast<void*>(object), {}, &hp::retired_ptr::m_p);
    });
  }
  cds.retired_.reset(0);
  return guarded.size();
}

unsigned thread_count(const runtime& domain) noexcept { return domain.record_count.load(std::memory_order_relaxed); }

void sanitizer_release(const void* address) noexcept {
  if (&__tsan_release != nullptr) {
    __tsan_release(const_cast<void*>(address));
  }
}

void sanitizer_acquire(const void* address) noexcept {
  if (&__tsan_acquire != nullptr) {
    __tsan_acquire(const_cast<void*>(address));
  }
}

}  // namespace bubble::detail
