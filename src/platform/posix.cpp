// This file implements kernel.hpp with only POSIX.1-2024 and RTLD_NOLOAD. So readers use full fences, pages are small,
// and a thread that waits for a lock polls it.

#include "platform/kernel.hpp"

#ifdef BUBBLE_KERNEL_IS_POSIX

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <bubble/detail/platform/sleep.hpp>

#include "platform/no_cancellation.hpp"
#include "platform/polling.hpp"

namespace bubble::detail {

bool kernel::register_membarrier() noexcept { return false; }
bool kernel::membarrier() noexcept { return false; }
bool kernel::reports_lse() noexcept { return false; }
bool kernel::reports_lse2() noexcept { return false; }
bool kernel::splits_pages_read_first() noexcept { return false; }

bool kernel::random_bytes(void* to, std::size_t count) noexcept {
  const no_cancellation uninterrupted;
  return getentropy(to, count) == 0;
}

void kernel::advise(void* pages, std::size_t bytes, advice what) noexcept {
  // This advice need not free anything. Mapping over the pages would, but if that failed it might leave them unmapped.
  if (what == advice::discard) {
    posix_madvise(pages, bytes, POSIX_MADV_DONTNEED);
  }
}

bool kernel::keep_loaded(const char* name, const void* /*base*/) noexcept {
  return dlopen(name, RTLD_LAZY | RTLD_LOCAL | RTLD_NOLOAD) != nullptr;
}

bool native::sleep_on(const void* word, u64 seen, unsigned microseconds) noexcept {
  return kernel::poll_word(word, seen, microseconds);
}

void native::wake_sleepers(const void* /*word*/) noexcept {}

}  // namespace bubble::detail

#endif
