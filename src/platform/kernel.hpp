#pragma once

// This file declares what differs between kernels. Each system's file also defines the functions of sleep.hpp.
//
//   Linux     linux.cpp     with unix.cpp and unix_threads.cpp
//   macOS     macos.cpp     with the same
//   others    posix.cpp     with the same; BUBBLE_POSIX_ONLY chooses this on Linux and macOS too
//   Windows   windows.cpp   with windows_threads.cpp

#include <cerrno>
#include <cstddef>

#if defined(_WIN32)
#define BUBBLE_KERNEL_IS_WINDOWS
#elif defined(__linux__) && !defined(BUBBLE_POSIX_ONLY)
#define BUBBLE_KERNEL_IS_LINUX
#elif defined(__APPLE__) && !defined(BUBBLE_POSIX_ONLY)
#define BUBBLE_KERNEL_IS_MACOS
#else
#define BUBBLE_KERNEL_IS_POSIX
#endif

namespace bubble::detail::kernel {

#ifdef BUBBLE_KERNEL_IS_WINDOWS

/// Windows' own calls leave errno alone. Even reading it may allocate there, and leak if the thread is exiting.
struct [[maybe_unused]] keep_errno {};

#else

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

#endif

/// Each of these five returns false if the kernel lacks the feature, or refuses the call.
bool register_membarrier() noexcept;
bool membarrier() noexcept;
bool random_bytes(void* to, std::size_t count) noexcept;
/// These two are needed only on AArch64.
bool reports_lse() noexcept;
bool reports_lse2() noexcept;

std::size_t page_size() noexcept;
/// Maps whole pages of zeros, or returns null. `alignment` must be a power of two.
void* map(std::size_t bytes, std::size_t alignment) noexcept;
/// Undoes one whole call of `map`. Returns false if the pages are still mapped.
bool unmap(void* block, std::size_t bytes) noexcept;

/// Advice applies to whole pages, which stay mapped.
enum class advice { discard, reuse, small_pages, huge_pages, populate };
void advise(void* pages, std::size_t bytes, advice what) noexcept;

/// Returns whether a huge page that is read before it is written ends up as small pages.
bool splits_pages_read_first() noexcept;

/// Keeps a loaded shared object from being unloaded. Returns false for the main program, whose `name` is whatever its
/// parent process chose. Only unix_threads.cpp needs this.
bool keep_loaded(const char* name, const void* base) noexcept;

}  // namespace bubble::detail::kernel
