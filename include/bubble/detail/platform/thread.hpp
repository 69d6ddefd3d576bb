#pragma once

// These functions reach the library's one thread-local variable. Compilers assume that a function never changes
// threads, and keep such a variable's address across calls. A fiber breaks that assumption, so each read here starts
// again from the thread pointer.

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>

namespace bubble::detail {

struct thread_state;

namespace native {

/// This is std::thread::hardware_concurrency, without the time that <thread> takes to compile.
BUBBLE_API unsigned processor_count() noexcept;

BUBBLE_API thread_state* read_recent_thread() noexcept;
BUBBLE_API void set_recent_thread(thread_state* state) noexcept;

/// Returns the state that this thread used last, or else a dummy that belongs to no runtime. It is never null.
BUBBLE_INLINE thread_state* recent_thread() {
#if defined(__linux__) && defined(__x86_64__) && defined(__code_model_small__) && \
    (!defined(__PIC__) || defined(__PIE__))
  // In an executable the variable is at a fixed offset from the thread pointer, so only the offset may be kept.
  std::ptrdiff_t offset = 0;
  asm("{movq bubble_recent_thread@gottpoff(%%rip), %0|mov %0, QWORD PTR bubble_recent_thread@gottpoff[rip]}"
      : "=r"(offset));
  thread_state* state = nullptr;
  asm volatile("{movq %%fs:(%1), %0|mov %0, QWORD PTR fs:[%1]}" : "=r"(state) : "r"(offset));
  return state;
#else
  return read_recent_thread();
#endif
}

}  // namespace native
}  // namespace bubble::detail
