#pragma once

// Hazard pointers. A reader stores a pointer in a cell, fences, and checks that the object is still
// linked. A reclaimer unlinks, calls `heavy_fence`, and frees what no cell names. The reader's fence
// is free wherever membarrier lets the reclaimer pay for both.

#include <array>
#include <bubble/detail/platform/atomics.hpp>
#include <bubble/detail/platform/sanitizer.hpp>
#include <cstddef>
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
    // Publishes the end of our reads of the old object to the scan in `find_guarded`.
    pointer.store(object, std::memory_order_release);
  }

  /// For a guard's cell, which must not look free even for a moment: it may lie in another thread's record.
  BUBBLE_INLINE void set_owned(const void* object) { set(object != nullptr ? object : this); }

  /// The same for a guess that has failed its check. It may be no address at all, so no sanitizer must hear of it.
  BUBBLE_INLINE void take_back() {
    // As in set().
    pointer.store(this, std::memory_order_release);
  }
};

/// One thread's part of a runtime. It outlives the thread and passes to a later one. A fiber may change threads
/// wherever the user's code runs, so no call keeps a `thread_state` across that; it keeps only guards.
struct alignas(cache_line) thread_state {
  /// `owner`, or null where a hazard needs a full fence or a 16-byte load is not atomic.
  atomic<const runtime*> fast_domain{nullptr};
  runtime* owner = nullptr;
  bool has_wide_access = false;
  u64 claims = 0;                                   ///< makes tokens unique
  u64 retires = 0;                                  ///< shows reclaim() that destructors have erased more
  unsigned slow_lookups = 0;                        ///< that met a migration
  unsigned index = 0;                               ///< dense and unique among running threads
  std::array<atomic<const void*>, 8> held_locks{};  ///< the first few that it took; any thread may release one
  std::array<atomic<u64>, 32> destructor_marks{};   ///< see destructor_scope

  /// They follow it in memory.
  [[nodiscard]] BUBBLE_INLINE hazard_cell* cells() const {
    return reinterpret_cast<hazard_cell*>(const_cast<thread_state*>(this) + 1);
  }
  /// Guards the table of the operation under way.
  [[nodiscard]] BUBBLE_INLINE hazard_cell& table_cell() const { return cells()[0]; }
  /// Guards the table that a frozen key is going to.
  [[nodiscard]] BUBBLE_INLINE hazard_cell& transfer_cell() const { return cells()[1]; }
  /// From here on the cells are for guards, and free when null.
  static constexpr unsigned first_guard = 2;

  /// One test for all that the inline paths need: the thread belongs to the runtime, and needs no fallback.
  [[nodiscard]] BUBBLE_INLINE bool is_fast_in(const runtime* domain) const {
    return fast_domain.load(std::memory_order_relaxed) == domain;
  }

  /// Stores the hazard. The caller must then check that the object is still linked.
  BUBBLE_INLINE void protect(hazard_cell& cell, const void* object) const {
    cell.set_owned(object);
    fence();
  }

  /// The reader's half of `heavy_fence`.
  BUBBLE_INLINE void fence() const {
    light_fence();
    if (!BUBBLE_SURELY(!is_fast_in(nullptr))) {
      full_fence();
    }
  }
};

/// This copy of the library's runtime.
BUBBLE_API runtime& local_runtime();
BUBBLE_API thread_state& attach_thread(runtime& domain);
/// A free cell. Throws too_many_guards.
BUBBLE_API hazard_cell& find_call_cell(thread_state& self);
/// A free cell, of which there is no limit but memory.
BUBBLE_API hazard_cell& find_handle_cell(thread_state& self);

BUBBLE_INLINE thread_state& this_thread(runtime& domain) {
  thread_state* self = recent_thread();
  return BUBBLE_SURELY(self->owner == &domain) ? *self : attach_thread(domain);
}

/// Owns a hazard cell. It may be moved to, and released by, another thread.
class guard {
 public:
  guard() = default;

  BUBBLE_INLINE static guard for_call(thread_state& self) {
    return guard(BUBBLE_SURELY(!self.cells()[thread_state::first_guard].in_use())
                     ? self.cells()[thread_state::first_guard]
                     : find_call_cell(self));
  }
  static guard for_handle(thread_state& self) { return guard(find_handle_cell(self)); }

  BUBBLE_INLINE guard(guard&& other) noexcept : cell_(std::exchange(other.cell_, nullptr)) {}
  BUBBLE_INLINE guard& operator=(guard&& other) noexcept {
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

  BUBBLE_INLINE explicit operator bool() const { return cell_ != nullptr; }

  /// Stores a hazard, in the thread's first cell if it has none yet. Returns the cell, or null if that is in use.
  BUBBLE_INLINE hazard_cell* try_set(const thread_state& self, const void* object) {
    if (cell_ != nullptr) {
      cell_->set_owned(object);
      return cell_;
    }
    if (!BUBBLE_SURELY(!self.cells()[thread_state::first_guard].in_use())) {
      return nullptr;
    }
    cell_ = &self.cells()[thread_state::first_guard];
    cell_->set(object);
    return cell_;
  }

  /// Protects nothing, but keeps the cell.
  BUBBLE_INLINE void drop() const { cell_->set(cell_); }

 private:
  BUBBLE_INLINE explicit guard(hazard_cell& free) : cell_(&free) { drop(); }

  hazard_cell* cell_ = nullptr;
};

}  // namespace bubble::detail
