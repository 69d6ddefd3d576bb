#pragma once

// Hazard pointers, and the per-thread state that they belong to. A reader stores an address in a hazard pointer,
// fences, and checks that the object is still linked. A reclaimer unlinks the object, makes sure that a heavy fence
// follows, and frees the object if no hazard pointer names it. The reader's fence costs nothing wherever membarrier
// lets the reclaimer pay for both.

#include <array>
#include <bubble/detail/memory/runtime.hpp>
#include <bubble/detail/platform/atomics.hpp>
#include <cstddef>
#include <utility>

namespace bubble::detail {

using hazard_word = atomic<void*>;

/// Returns the value that a hazard pointer must have to guard a node. It drops the lowest bit of the node's tag, since
/// libcds can search only for even addresses.
BUBBLE_INLINE void* hazard_for(u64 node) { return reinterpret_cast<void*>(node & ~u64{1}); }

/// Refers to one hazard pointer. The word itself belongs to the hazard domain, so the same code serves both domains.
class hazard_pointer {
 public:
  hazard_pointer() = default;
  constexpr explicit hazard_pointer(hazard_word& word) : word_(&word) {}

  BUBBLE_INLINE explicit operator bool() const { return word_ != nullptr; }

  /// Returns null if the hazard pointer is free.
  [[nodiscard]] BUBBLE_INLINE const void* get() const {
    // This acquires the last user's reads from set(). A search needs that, and so does a thread that reuses its hazard
    // pointer after another thread has released the guard.
    return word_->load(std::memory_order_acquire);
  }
  [[nodiscard]] BUBBLE_INLINE bool in_use() const { return get() != nullptr; }

  BUBBLE_INLINE void set(const void* object) const {
    if constexpr (sanitizer::enabled) {
      if (const void* old = word_->load(std::memory_order_relaxed)) {
        sanitizer::release(sanitizer::last_use(old));
      }
    }
    // This publishes the end of our reads of the old object to get().
    word_->store(const_cast<void*>(object), std::memory_order_release);
  }

  /// Sets a hazard pointer that a guard owns. That must not look free even for a moment, since it may lie in another
  /// thread's record. So in place of null it stores the word's own address.
  BUBBLE_INLINE void set_owned(const void* object) const { set(object != nullptr ? object : word_); }

  /// Does the same as `set_owned(nullptr)`, after a guessed value has failed its check. That value may be no address at
  /// all, so the sanitizer must not be told of it.
  BUBBLE_INLINE void take_back() const {
    // This pairs with get(), as in set().
    word_->store(word_, std::memory_order_release);
  }

 private:
  hazard_word* word_ = nullptr;
};

struct thread_cache;

/// One thread's part of a runtime. It outlives the thread and passes to a later one. A fiber may change threads
/// wherever the user's code runs, so a call must not keep a `thread_state` across such code. It may keep guards.
struct alignas(cache_line) thread_state {
  /// This equals `owner`, but is null where a hazard pointer needs a full fence or a 16-byte load is not atomic.
  atomic<const runtime_state*> fast_runtime{nullptr};
  runtime_state* owner = nullptr;
  hazard_pointer table_hazard;     ///< guards the table of the operation under way
  hazard_pointer transfer_hazard;  ///< guards the table that a frozen key is going to
  hazard_pointer call_hazard;      ///< the first of the hazard pointers that `guard::for_call` uses
  thread_cache* cache = nullptr;
  unsigned index = 0;  ///< indices are dense, and unique among running threads
  bool has_wide_access = false;
  u64 retires = 0;  ///< how many writes have retired nodes

  u64 fences_seen = 0;        ///< how many heavy fences had begun when the thread last looked
  u64 retires_at_fence = 0;   ///< the value of `retires` when it first saw that many
  unsigned searched_at = 0;   ///< when it last searched the hazard pointers, in microseconds
  unsigned slow_lookups = 0;  ///< how many of its lookups have met a migration
  u64 claims = 0;             ///< counts its claims on free slots, to make their tokens unique

  std::array<atomic<u64>, 32> destructor_marks{};            ///< see destructor_scope
  std::array<std::atomic<unsigned char>, 128> read_locks{};  ///< see read_locks_on

  /// Tests at once for all that the quick paths need: the thread belongs to the runtime, and needs no fallback.
  [[nodiscard]] BUBBLE_INLINE bool is_fast_in(const runtime_state* runtime) const {
    return fast_runtime.load(std::memory_order_relaxed) == runtime;
  }

  /// Sets the hazard pointer and fences. The caller must then check that the object is still linked.
  BUBBLE_INLINE void protect(hazard_pointer hazard, const void* object) const {
    hazard.set_owned(object);
    fence();
  }

  /// The reader's fence, which pairs with heavy_fence. It is a full fence only where the thread needs the fallback.
  BUBBLE_INLINE void fence() const {
    light_fence();
    if (!BUBBLE_SURELY(!is_fast_in(nullptr))) {
      full_fence();
    }
  }
};

/// Makes the thread's state in this runtime the `recent_thread`, and first takes a record for it if need be.
BUBBLE_API thread_state& attach_thread(runtime_state& runtime);
/// Returns a free hazard pointer for a call. Throws too_many_guards.
BUBBLE_API hazard_pointer find_call_hazard(thread_state& self);
/// Returns a free hazard pointer for a handle. Only memory limits how many there are.
BUBBLE_API hazard_pointer find_handle_hazard(thread_state& self);

BUBBLE_INLINE thread_state& this_thread(runtime_state& runtime) {
  thread_state* self = recent_thread();
  return BUBBLE_SURELY(self->owner == &runtime) ? *self : attach_thread(runtime);
}

/// Owns a hazard pointer. A guard may be moved to another thread, and released there.
class guard {
 public:
  guard() = default;

  BUBBLE_INLINE static guard for_call(thread_state& self) {
    const hazard_pointer first = self.call_hazard;
    return guard(BUBBLE_SURELY(!first.in_use()) ? first : find_call_hazard(self));
  }
  static guard for_handle(thread_state& self) { return guard(find_handle_hazard(self)); }

  BUBBLE_INLINE guard(guard&& other) noexcept : hazard_(std::exchange(other.hazard_, {})) {}
  BUBBLE_INLINE guard& operator=(guard&& other) noexcept {
    guard taken(std::move(other));
    std::swap(hazard_, taken.hazard_);
    return *this;
  }

  BUBBLE_INLINE ~guard() {
    if (hazard_) {
      hazard_.set(nullptr);
    }
  }

  [[nodiscard]] BUBBLE_INLINE hazard_pointer pointer() const { return hazard_; }

  BUBBLE_INLINE explicit operator bool() const { return static_cast<bool>(hazard_); }

  /// Guards an object, with the thread's first hazard pointer for calls if the guard is empty. Returns false, and does
  /// nothing, if that one is in use.
  BUBBLE_INLINE bool try_set(const thread_state& self, const void* object) {
    if (hazard_) {
      hazard_.set_owned(object);
      return true;
    }
    const hazard_pointer first = self.call_hazard;
    if (!BUBBLE_SURELY(!first.in_use())) {
      return false;
    }
    BUBBLE_ASSUME(first);
    first.set(object);
    hazard_ = first;
    return true;
  }

  /// Stops guarding the object, but keeps the hazard pointer.
  BUBBLE_INLINE void drop() const { hazard_.set_owned(nullptr); }

 private:
  BUBBLE_INLINE explicit guard(hazard_pointer free) : hazard_(free) {
    BUBBLE_ASSUME(free);
    drop();
  }

  hazard_pointer hazard_;
};

}  // namespace bubble::detail
