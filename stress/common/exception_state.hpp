// The C++ runtime keeps exceptions in flight by thread. Fibers share a thread, and the library takes steps inside catch
// blocks, so a scheduler swaps this state at every switch.
#pragma once

#include <cxxabi.h>

#ifdef _LIBCPPABI_VERSION
// libc++abi exports this function of the Itanium ABI, but leaves it out of its header.
extern "C" void* __cxa_get_globals();  // NOLINT(bugprone-reserved-identifier)
#else
using abi::__cxa_get_globals;
#endif

namespace stress {

/// The Itanium ABI's __cxa_eh_globals.
struct exception_state {
  void* caught = nullptr;
  unsigned uncaught = 0;
};

inline exception_state& thread_exceptions() { return *reinterpret_cast<exception_state*>(__cxa_get_globals()); }

}  // namespace stress
