// With nothing beyond POSIX.1-2024: readers fence, pages are small, and a thread that waits for a lock polls it.

#include "platform/kernel.hpp"

#ifndef BUBBLE_KERNEL_IS_LINUX

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bubble/detail/platform/native.hpp>
#include <bubble/detail/platform/sleep.hpp>

#include "platform/host.hpp"

namespace bubble::detail {

bool kernel::register_membarrier() noexcept { return false; }
bool kernel::membarrier() noexcept { return false; }
bool kernel::random_bytes(void* to, std::size_t count) noexcept { return getentropy(to, count) == 0; }
bool kernel::reports_lse2() noexcept { return false; }

void kernel::advise(void* pages, std::size_t bytes, advice what) noexcept {
  if (what == advice::discard && bytes != 0) {  // posix_madvise need not free anything
    static_cast<void>(mmap(pages, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
  }
}

bool kernel::keep_loaded(const char* name) noexcept { return dlopen(name, RTLD_LAZY | RTLD_LOCAL) != nullptr; }

bool native::sleep_on(const void* word, u64 seen, unsigned microseconds) noexcept {
  const unsigned start = native::microseconds();
  const auto low_half = [&] {
    return static_cast<std::uint32_t>(static_cast<const std::atomic<u64>*>(word)->load(std::memory_order_relaxed));
  };
  for (unsigned nap = 20; low_half() == static_cast<std::uint32_t>(seen); nap = std::min(2 * nap, 2000U)) {
    if (microseconds != 0 && native::microseconds() - start >= microseconds) {
      return true;
    }
    host::sleep_for(nap);
  }
  return false;
}

void native::wake_sleepers(const void* /*word*/) noexcept {}

}  // namespace bubble::detail

#endif
