#pragma once

// Hazard pointers. A reader stores a pointer in a cell, fences, and checks that the object is still
// linked. A reclaimer unlinks, calls `heavy_fence`, and frees what no cell names. The reader's fence
// is free wherever membarrier lets the reclaimer pay for both.

#include <bubble/detail/platform/atomics.hpp>
#include <bubble/detail/platform/sanitizer.hpp>
#include <cstddef>
#include <span>
#include <utility>

namespace bubble::detail {

/// A hazard domain and its threads. Each copy of the library in a process has one, and a map keeps
/// to the one it was built with.
struct runtime;

/// Laid out as libcds's `guard`.
struct hazard_cell {
  atomic<const void*> pointer{nullptr};
  void* unused = nullptr;

  [[nodiscard]] BUBBLE_INLINE bool in_use() const {
    // Pairs with set() by a thread that was handed the cell's last guard.
    return pointer.load(std::memory_order_acquire) != nullptr;
  }

  BUBBLE_INLINE void set(const void* object) {
    if constexpr (sanitizer::enabled) {
      if (const void* old = pointer.load(std::memory_order_relaxed)) {
        sanitizer::release(sanitizer::last_use(old));
      }
    }
    // Publishes the end of our reads of the old object to the scan in `keep_guarded`.
    pointer.store(object, std::memory_order_release);
  }
};

/// One thread's part of a runtime. It outlives the thread and passes to a later one.
struct alignas(64) thread_state {
  hazard_cell* table_cell = nullptr;  ///< the table of the operation under way
  /// `owner` while light fences and wide loads are allowed, else null.
  atomic<const runtime*> fast_domain{nullptr};
  runtime* owner = nullptr;
  hazard_cell* transfer_cell = nullptr;   ///< the table that a frozen key is going to
  std::span<hazard_cell> call_cells{};    ///< for the guards of calls; a cell is free when null
  u64 claims = 0;                         ///< makes tokens unique
  unsigned index = 0;                     ///< dense and unique among running threads
  std::span<hazard_cell> handle_cells{};  ///< apart, so that a thread out of handles can still call
  u64 retires = 0;
  const struct reclaim_frame* reclaiming = nullptr;

  /// Stores the hazard. The caller must then check that the object is still linked.
  BUBBLE_INLINE void protect(hazard_cell& cell, const void* object) const {
    cell.set(object);
    light_fence();
    if (fast_domain.load(std::memory_order_relaxed) == nullptr) [[unlikely]] {
      full_fence();
    }
  }
};

/// This copy of the library's runtime.
BUBBLE_API runtime& local_runtime();
BUBBLE_API thread_state& attach_thread(runtime& domain);
[[noreturn]] BUBBLE_API void throw_too_many_guards();

BUBBLE_INLINE thread_state& this_thread(runtime& domain) {
  thread_state* self = recent_thread();
  return self->owner == &domain ? *self : attach_thread(domain);
}

/// Owns a cell of a thread's pool. It may be moved to, and released by, another thread.
class guard {
 public:
  guard() = default;

  BUBBLE_INLINE explicit guard(std::span<hazard_cell> pool) {
    for (hazard_cell& cell : pool) {
      if (!cell.in_use()) [[likely]] {
        cell_ = &cell;
        drop();
        return;
      }
    }
    throw_too_many_guards();
  }

  guard(guard&& other) noexcept : cell_(std::exchange(other.cell_, nullptr)) {}
  guard& operator=(guard&& other) noexcept {
    guard taken(std::move(other));
    std::swap(cell_, taken.cell_);
    return *this;
  }

  BUBBLE_INLINE ~guard() {
    if (cell_ != nullptr) {
      cell_->set(nullptr);
    }
  }

  [[nodiscard]] BUBBLE_INLINE hazard_cell& cell() const { return *cell_; }

  /// Protects nothing, but keeps the cell.
  BUBBLE_INLINE void drop() const { cell_->set(cell_); }

 private:
  hazard_cell* cell_ = nullptr;
};

}  // namespace bubble::detail
