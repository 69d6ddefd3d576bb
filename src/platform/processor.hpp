#pragma once

// This file finds out what the processor can do.

#include <stdexcept>

#include "platform/kernel.hpp"

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace bubble::detail::processor {

#ifdef __x86_64__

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
  __builtin_cpu_init();  // this may run before libgcc's constructor
  return vendor && __builtin_cpu_supports("avx");
}

#else

inline bool has_wide_access() { return kernel::reports_lse2(); }

#endif

}  // namespace bubble::detail::processor
