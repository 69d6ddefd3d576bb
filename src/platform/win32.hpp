#pragma once

// This file includes the Windows API, as of Windows 8, which brought WaitOnAddress.

#if !defined(_WIN32_WINNT) || _WIN32_WINNT < 0x0602
#undef _WIN32_WINNT
#define _WIN32_WINNT 0x0602
#endif
#ifndef NOMINMAX
#define NOMINMAX
#endif
#ifndef WIN32_LEAN_AND_MEAN
#define WIN32_LEAN_AND_MEAN
#endif

// GCC 12 takes the offset in MinGW's NtCurrentTeb for an address near null.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Warray-bounds"
#include <windows.h>
#pragma GCC diagnostic pop

namespace bubble::detail::kernel {

/// Restores GetLastError at the end of a scope, since users do not expect a map call to change it.
class keep_last_error {
 public:
  keep_last_error() = default;
  keep_last_error(const keep_last_error&) = delete;
  keep_last_error& operator=(const keep_last_error&) = delete;
  ~keep_last_error() { SetLastError(saved_); }

 private:
  DWORD saved_ = GetLastError();
};

}  // namespace bubble::detail::kernel
