#pragma once

// This file declares what differs between kernels. linux.cpp implements it for Linux, and posix.cpp for every other
// system, or when BUBBLE_POSIX_ONLY is defined. Each also defines `sleep_on` and `wake_sleepers` of sleep.hpp.

#include <cerrno>
#include <cstddef>

#if defined(__linux__) && !defined(BUBBLE_POSIX_ONLY)
#define BUBBLE_KERNEL_IS_LINUX
#endif

namespace bubble::detail::kernel {

/// Restores errno at the end of a scope, since users do not expect a map call to change it.
class keep_errno {
 public:
  keep_errno() = default;
  keep_errno(const keep_errno&) = delete;
  keep_errno& operator=(const keep_errno&) = delete;
  ~keep_errno() { errno = saved_; }

 private:
  int saved_ = errno;
};

/// Each of these four returns false if the kernel lacks the feature, or refuses the call.
bool register_membarrier() noexcept;
bool membarrier() noexcept;
bool random_bytes(void* to, std::size_t count) noexcept;
bool reports_lse2() noexcept;

/// Advice applies to whole pages, which stay mapped.
enum class advice { discard, small_pages, huge_pages, populate };
void advise(void* pages, std::size_t bytes, advice what) noexcept;

/// Returns whether a huge page that is read before it is written ends up as small pages.
bool splits_pages_read_first() noexcept;

/// Keeps a loaded shared object from being unloaded. Returns false for the main program, whose `name` is whatever its
/// parent process chose.
bool keep_loaded(const char* name, const void* base) noexcept;

}  // namespace bubble::detail::kernel
