// This file keeps each thread's state on Windows, and runs the hook when the thread exits.
//
// The state is in a slot from TlsAlloc, because MinGW's thread_local variables are allocated on first use, and may be
// freed before the hook runs. The hook is called by the loader, because the callback of FlsAlloc would also run
// whenever a fiber is deleted, perhaps in the middle of another fiber's call.

#include "platform/kernel.hpp"

#ifdef BUBBLE_KERNEL_IS_WINDOWS

#include <atomic>
#include <bubble/detail/platform/thread.hpp>
#include <system_error>

#include "platform/host.hpp"
#include "platform/win32.hpp"

// This needs the types of windows.h.
#include <winternl.h>

namespace bubble::detail {
namespace {

/// A thread that reads this too early has no state yet. Any other has been through the runtime's constructor.
constinit std::atomic<DWORD> state_slot{TLS_OUT_OF_INDEXES};
void (*exit_hook)(void*) = nullptr;

void* read_slot(DWORD slot) {
  // Every map call comes here, so the first slots are read in place. TlsGetValue would clear the last error.
  if (slot < TLS_MINIMUM_AVAILABLE) [[likely]] {
    return NtCurrentTeb()->TlsSlots[slot];
  }
  const kernel::keep_last_error keep;
  return slot == TLS_OUT_OF_INDEXES ? nullptr : TlsGetValue(slot);
}

/// A later slot may need memory, the first time that a thread writes it.
bool write_slot(DWORD slot, void* value) {
  const kernel::keep_last_error keep;
  return slot != TLS_OUT_OF_INDEXES && TlsSetValue(slot, value) != FALSE;
}

void NTAPI on_loader_event(void* /*module*/, DWORD reason, void* /*reserved*/) {
  if (reason == DLL_THREAD_DETACH && native::read_recent_thread() != &unattached_thread) {
    exit_hook(nullptr);
  }
}

// The loader calls the functions in a module's .CRT$XL sections in the order of the sections' names. The C++ runtime's,
// which destroy thread_local objects, have earlier letters.
BUBBLE_IN_SECTION(".CRT$XLY") const PIMAGE_TLS_CALLBACK loader_callback = on_loader_event;

}  // namespace

BUBBLE_NOINLINE thread_state* native::read_recent_thread() noexcept {
  void* const state = read_slot(state_slot.load(std::memory_order_relaxed));
  return state != nullptr ? static_cast<thread_state*>(state) : &unattached_thread;
}

BUBBLE_NOINLINE void native::set_recent_thread(thread_state* state) noexcept {
  write_slot(state_slot.load(std::memory_order_relaxed), state);
}

void host::set_exit_hook(void (*hook)(void*)) {
  const kernel::keep_last_error keep;
  const DWORD slot = TlsAlloc();
  if (slot == TLS_OUT_OF_INDEXES) {
    throw std::system_error(static_cast<int>(GetLastError()), std::system_category(), "bubble: TlsAlloc");
  }
  exit_hook = hook;
  state_slot.store(slot, std::memory_order_relaxed);
  HMODULE self = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<LPCWSTR>(&state_slot), &self);
}

// The loader tells of every thread's exit, so this only makes sure that set_recent_thread cannot fail.
bool host::call_at_thread_exit() noexcept {
  return write_slot(state_slot.load(std::memory_order_relaxed), native::read_recent_thread());
}

}  // namespace bubble::detail

#endif
