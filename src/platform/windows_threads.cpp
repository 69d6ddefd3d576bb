// This file keeps each thread's state on Windows, and runs the hook when the thread exits.
//
// The state is in a slot from TlsAlloc, because MinGW's thread_local variables are allocated on first use, and may be
// freed before the hook runs. The hook is called by the loader, because the callback of FlsAlloc would also run
// whenever a fiber is deleted, perhaps in the middle of another fiber's call.
//
// The loader tells each module only once, and the program last of all. So a program's thread_local destructors may use
// a map after a DLL's hook has run. Such a thread leaves its state on a list, and a later thread runs the hook for it.

#include "platform/kernel.hpp"

#ifdef BUBBLE_KERNEL_IS_WINDOWS

#include <atomic>
#include <bubble/detail/platform/thread.hpp>
#include <new>
#include <system_error>
#include <utility>

#include "platform/host.hpp"
#include "platform/win32.hpp"

// This needs the types of windows.h.
#include <winternl.h>

namespace bubble::detail {
namespace {

/// A thread that reads these too early has no state yet. Any other has been through the runtime's constructor.
constinit std::atomic<DWORD> state_slot{TLS_OUT_OF_INDEXES};
/// This slot is null until the loader has told us of the thread's exit. Then it is `&exit_announced`, and after any use
/// of a map it is the thread's `late_user`.
constinit std::atomic<DWORD> exit_slot{TLS_OUT_OF_INDEXES};
char exit_announced;

void (*exit_hook)(void*) = nullptr;

struct late_user {
  HANDLE thread;
  thread_state* state;
  late_user* next;
};
/// Only threads that are exiting use this list, and the loader lets in one of those at a time.
late_user* late_users = nullptr;

void* read_slot(const std::atomic<DWORD>& which) {
  const DWORD slot = which.load(std::memory_order_relaxed);
  // Every map call comes here, so the first slots are read in place. TlsGetValue would clear the last error.
  if (slot < TLS_MINIMUM_AVAILABLE) [[likely]] {
    return NtCurrentTeb()->TlsSlots[slot];
  }
  const kernel::keep_last_error keep;
  return slot == TLS_OUT_OF_INDEXES ? nullptr : TlsGetValue(slot);
}

/// A later slot may need memory, the first time that a thread writes it.
bool write_slot(const std::atomic<DWORD>& which, void* value) {
  const DWORD slot = which.load(std::memory_order_relaxed);
  const kernel::keep_last_error keep;
  return slot != TLS_OUT_OF_INDEXES && TlsSetValue(slot, value) != FALSE;
}

DWORD allocate_slot() {
  const DWORD slot = TlsAlloc();
  if (slot == TLS_OUT_OF_INDEXES) {
    throw std::system_error(static_cast<int>(GetLastError()), std::system_category(), "bubble: TlsAlloc");
  }
  return slot;
}

/// Returns false if there is no memory.
bool list_as_late_user() {
  const kernel::keep_last_error keep;
  void* const memory = HeapAlloc(GetProcessHeap(), 0, sizeof(late_user));
  HANDLE thread = nullptr;
  if (memory == nullptr || DuplicateHandle(GetCurrentProcess(), GetCurrentThread(), GetCurrentProcess(), &thread,
                                           SYNCHRONIZE, FALSE, 0) == FALSE) {
    HeapFree(GetProcessHeap(), 0, memory);
    return false;
  }
  late_users = new (memory) late_user{thread, native::read_recent_thread(), late_users};
  return write_slot(exit_slot, late_users);
}

/// Runs the hook for each late user that has ended. The caller must have given up its own state.
void finish_late_users() {
  for (late_user** link = &late_users; *link != nullptr;) {
    if (WaitForSingleObject((*link)->thread, 0) != WAIT_OBJECT_0) {
      link = &(*link)->next;
      continue;
    }
    late_user* const ended = std::exchange(*link, (*link)->next);
    native::set_recent_thread(ended->state);
    exit_hook(nullptr);
    CloseHandle(ended->thread);
    HeapFree(GetProcessHeap(), 0, ended);
  }
}

void NTAPI on_loader_event(void* /*module*/, DWORD reason, void* /*reserved*/) {
  if (reason == DLL_THREAD_DETACH && exit_hook != nullptr) {
    exit_hook(nullptr);
    finish_late_users();
    write_slot(exit_slot, &exit_announced);
  }
}

// The loader calls the functions in a module's .CRT$XL sections in the order of the sections' names. The C++ runtime's,
// which destroy thread_local objects, have earlier letters.
BUBBLE_IN_SECTION(".CRT$XLY") const PIMAGE_TLS_CALLBACK loader_callback = on_loader_event;

}  // namespace

BUBBLE_NOINLINE thread_state* native::read_recent_thread() noexcept {
  void* const state = read_slot(state_slot);
  return state != nullptr ? static_cast<thread_state*>(state) : &unattached_thread;
}

BUBBLE_NOINLINE void native::set_recent_thread(thread_state* state) noexcept {
  write_slot(state_slot, state);
  if (void* const exiting = read_slot(exit_slot); exiting != nullptr && exiting != &exit_announced) {
    static_cast<late_user*>(exiting)->state = state;
  }
}

void host::set_exit_hook(void (*hook)(void*)) {
  const kernel::keep_last_error keep;
  state_slot.store(allocate_slot(), std::memory_order_relaxed);
  exit_slot.store(allocate_slot(), std::memory_order_relaxed);
  exit_hook = hook;
  HMODULE self = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<LPCWSTR>(&state_slot), &self);
}

// The loader tells of every thread's exit, so as a rule this need only make sure that set_recent_thread cannot fail.
bool host::call_at_thread_exit() noexcept {
  return write_slot(state_slot, native::read_recent_thread()) &&
         (read_slot(exit_slot) != &exit_announced || list_as_late_user());
}

}  // namespace bubble::detail

#endif
