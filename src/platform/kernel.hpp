#pragma once

// What differs between kernels. linux.cpp has one version, and posix.cpp the one for every other system, or for
// BUBBLE_POSIX_ONLY. Each also defines the two functions of sleep.hpp.

#include <cerrno>
#include <cstddef>

#if defined(__linux__) && !defined(BUBBLE_POSIX_ONLY)
#define BUBBLE_KERNEL_IS_LINUX
#endif

namespace bubble::detail::kernel {

/// A map call is not expected to change errno.
class keep_errno {
 public:
  keep_errno() = default;
  keep_errno(const keep_errno&) = delete;
  keep_errno& operator=(const keep_errno&) = delete;
  ~keep_errno() { errno = saved_; }

 private:
  int saved_ = errno;
};

/// Each returns false if the kernel cannot.
bool register_membarrier() noexcept;
bool membarrier() noexcept;
bool random_bytes(void* to, std::size_t count) noexcept;
bool reports_lse2() noexcept;

/// Of whole pages, which stay mapped.
enum class advice { discard, small_pages, huge_pages, populate };
void advise(void* pages, std::size_t bytes, advice what) noexcept;

/// Whether a huge page that is read before it is written ends up as small ones.
bool splits_pages_read_first() noexcept;

/// Keeps a shared object that is loaded from being unloaded. False for the main program, whose `name` is whatever
/// its parent chose.
bool keep_loaded(const char* name, const void* base) noexcept;

}  // namespace bubble::detail::kernel
