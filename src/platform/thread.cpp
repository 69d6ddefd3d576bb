#include <bubble/detail/platform/thread.hpp>

namespace bubble::detail::native {

// Unlike a thread_local it needs no check for an initialiser. The TLS model is left to the compiler: forcing
// initial-exec makes dlopen refuse a plugin that has large variables of its own.
extern "C" {
[[gnu::used]] BUBBLE_API __thread thread_state* bubble_recent_thread = &unattached;
}

BUBBLE_NOINLINE thread_state* read_recent_thread() noexcept { return bubble_recent_thread; }
BUBBLE_NOINLINE void set_recent_thread(thread_state* state) noexcept { bubble_recent_thread = state; }

}  // namespace bubble::detail::native
