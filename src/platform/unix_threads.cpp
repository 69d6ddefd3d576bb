// This file keeps each thread's state on a POSIX system, and runs the hook when the thread exits.

#include "platform/kernel.hpp"

#ifndef BUBBLE_KERNEL_IS_WINDOWS

#include <dlfcn.h>
#include <pthread.h>

#include <atomic>
#include <bubble/detail/platform/thread.hpp>
#include <system_error>

#include "platform/host.hpp"

namespace bubble::detail {
namespace {

pthread_key_t exit_key;

void create_exit_key(void (*destructor)(void*)) {
  const kernel::keep_errno keep;
  if (const int error = pthread_key_create(&exit_key, destructor); error != 0) {
    throw std::system_error(error, std::generic_category(), "bubble: pthread_key_create");
  }
  if (Dl_info self{}; dladdr(&exit_key, &self) != 0 && !kernel::keep_loaded(self.dli_fname, self.dli_fbase)) {
    dlerror();  // this is the main program, which is never unloaded, so just clear the error
  }
}

}  // namespace

#ifdef __linux__

// Unlike a thread_local, a __thread variable needs no check for an initialiser. The TLS model is left to the compiler,
// since forcing initial-exec makes dlopen refuse a plugin that has large variables of its own.
extern "C" {
[[gnu::used]] BUBBLE_API __thread thread_state* bubble_recent_thread = &unattached_thread;
}

BUBBLE_NOINLINE thread_state* native::read_recent_thread() noexcept { return bubble_recent_thread; }
BUBBLE_NOINLINE void native::set_recent_thread(thread_state* state) noexcept { bubble_recent_thread = state; }

void host::set_exit_hook(void (*hook)(void*)) { create_exit_key(hook); }

bool host::call_at_thread_exit() noexcept { return pthread_setspecific(exit_key, &exit_key) == 0; }

#else

// Elsewhere a key's destructor may run after the thread's variables have been freed, as it does on macOS. So the state
// is the key's own value.
namespace {

/// A thread that reads this too early has no state yet. Any other has been through the runtime's constructor.
constinit std::atomic<bool> has_exit_key{false};
void (*exit_hook)(void*) = nullptr;

void on_thread_exit(void* state) {
  pthread_setspecific(exit_key, state);  // the system has cleared it
  exit_hook(nullptr);
  pthread_setspecific(exit_key, nullptr);  // or the system would call this again
}

}  // namespace

BUBBLE_NOINLINE thread_state* native::read_recent_thread() noexcept {
  // This acquires the key from set_exit_hook.
  void* const state = has_exit_key.load(std::memory_order_acquire) ? pthread_getspecific(exit_key) : nullptr;
  return state != nullptr ? static_cast<thread_state*>(state) : &unattached_thread;
}

BUBBLE_NOINLINE void native::set_recent_thread(thread_state* state) noexcept {
  // This acquires the key from set_exit_hook.
  if (has_exit_key.load(std::memory_order_acquire)) {
    pthread_setspecific(exit_key, state);
  }
}

void host::set_exit_hook(void (*hook)(void*)) {
  exit_hook = hook;
  create_exit_key(on_thread_exit);
  // This publishes the key to the three functions that read the flag.
  has_exit_key.store(true, std::memory_order_release);
}

// Once the key has a value in a thread, set_recent_thread needs no memory there.
bool host::call_at_thread_exit() noexcept {
  // This acquires the key from set_exit_hook.
  return has_exit_key.load(std::memory_order_acquire) &&
         pthread_setspecific(exit_key, native::read_recent_thread()) == 0;
}

#endif

}  // namespace bubble::detail

#endif
