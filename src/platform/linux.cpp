// This file implements kernel.hpp for Linux, with membarrier, madvise and futexes.

#include "platform/kernel.hpp"

#ifdef BUBBLE_KERNEL_IS_LINUX

#include <dlfcn.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <bubble/detail/platform/sleep.hpp>
#include <climits>
#include <cstdlib>
#include <ctime>
#include <utility>

#include "platform/no_cancellation.hpp"

namespace bubble::detail {

bool kernel::register_membarrier() noexcept {
  return syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0;
}

bool kernel::membarrier() noexcept { return syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0; }

bool kernel::random_bytes(void* to, std::size_t count) noexcept {
  const no_cancellation uninterrupted;
  return getrandom(to, count, GRND_NONBLOCK) == static_cast<ssize_t>(count);
}

#ifdef __aarch64__
bool kernel::reports_lse() noexcept { return (getauxval(AT_HWCAP) & HWCAP_ATOMICS) != 0; }
bool kernel::reports_lse2() noexcept { return (getauxval(AT_HWCAP) & HWCAP_USCAT) != 0; }
#endif

void kernel::advise(void* pages, std::size_t bytes, advice what) noexcept {
  constexpr int populate_write = 23;  // MADV_POPULATE_WRITE is from Linux 5.14, and older headers lack it
  if (what == advice::reuse) {
    return;
  }
  madvise(pages, bytes,
          what == advice::discard       ? MADV_DONTNEED
          : what == advice::small_pages ? MADV_NOHUGEPAGE
          : what == advice::huge_pages  ? MADV_HUGEPAGE
                                        : populate_write);
}

// A read maps the shared huge page of zeros. From Linux 5.8 to 6.12, the first write splits that into small pages.
bool kernel::splits_pages_read_first() noexcept {
  utsname system{};
  uname(&system);
  char* rest = nullptr;
  const long major = std::strtol(system.release, &rest, 10);
  const std::pair version(major, *rest == '.' ? std::strtol(rest + 1, nullptr, 10) : 0);
  return version >= std::pair(5L, 8L) && version <= std::pair(6L, 12L);
}

bool kernel::keep_loaded(const char* name, const void* base) noexcept {
  Dl_info program{};
  dladdr(reinterpret_cast<const void*>(getauxval(AT_PHDR)), &program);
  return base != program.dli_fbase && dlopen(name, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) != nullptr;
}

bool native::sleep_on(const void* word, u64 seen, unsigned microseconds) noexcept {
  const kernel::keep_errno keep;
  constexpr long second = 1'000'000'000;
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const long nanoseconds = now.tv_nsec + (1000L * microseconds);
  // The deadline is absolute, so that signals do not put it off.
  const timespec end{now.tv_sec + (nanoseconds / second), nanoseconds % second};
  while (syscall(SYS_futex, word, FUTEX_WAIT_BITSET_PRIVATE, static_cast<std::uint32_t>(seen),
                 microseconds == 0 ? nullptr : &end, nullptr, FUTEX_BITSET_MATCH_ANY) != 0) {
    if (errno != EINTR) {
      return errno == ETIMEDOUT;
    }
  }
  return false;
}

void native::wake_sleepers(const void* word) noexcept {
  const kernel::keep_errno keep;
  syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT_MAX);
}

}  // namespace bubble::detail

#endif
