#pragma once

// This file finds out what the processor can do.

#include <stdexcept>

#include "platform/kernel.hpp"

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace bubble::detail::processor {

#ifdef __x86_64__

/// The caller must have seen OSXSAVE. __builtin_cpu_supports would do this, but not every toolchain has its runtime.
inline bool kernel_saves_avx_registers() {
  constexpr unsigned sse_and_avx = 0b110;
  unsigned low = 0;
  unsigned high = 0;
  asm volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return (low & sse_and_avx) == sse_and_avx;
}

/// Throws std::runtime_error if the processor cannot run the library at all.
inline bool has_wide_access() {
  unsigned eax = 0;
  unsigned ebx = 0;
  unsigned ecx = 0;
  unsigned edx = 0;
  __cpuid(0, eax, ebx, ecx, edx);
  // Only these two vendors' manuals guarantee that AVX makes 16-byte accesses atomic.
  const bool vendor = ebx == signature_INTEL_ebx || ebx == signature_AMD_ebx;
  __cpuid(1, eax, ebx, ecx, edx);
  if ((ecx & bit_CMPXCHG16B) == 0) {
    throw std::runtime_error("bubble: this processor lacks cmpxchg16b");
  }
  return vendor && (ecx & bit_AVX) != 0 && (ecx & bit_OSXSAVE) != 0 && kernel_saves_avx_registers();
}

#else

inline bool has_wide_access() { return kernel::reports_lse2(); }

#endif

}  // namespace bubble::detail::processor
