// This file implements host.hpp with what every POSIX system does alike. It calls kernel.hpp for the rest.

#include "platform/host.hpp"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <bubble/detail/platform/native.hpp>
#include <bubble/detail/platform/thread.hpp>
#include <chrono>
#include <cstdlib>
#include <cstring>
#include <new>
#include <system_error>
#include <thread>

#include "platform/kernel.hpp"
#include "platform/sanitizers.hpp"

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace bubble::detail::host {
namespace {

using kernel::advice;
using kernel::keep_errno;

pthread_key_t exit_key;

/// Disables cancellation for a scope. A map call must not be a cancellation point, but some of libc's functions are.
class no_cancellation {
 public:
  no_cancellation() { pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before_); }
  no_cancellation(const no_cancellation&) = delete;
  no_cancellation& operator=(const no_cancellation&) = delete;
  ~no_cancellation() { pthread_setcancelstate(before_, &before_); }

 private:
  int before_ = PTHREAD_CANCEL_ENABLE;
};

bool disabled(const char* feature) {
  const char* list = std::getenv("BUBBLE_DISABLE");
  return list != nullptr && std::strstr(list, feature) != nullptr;
}

std::size_t round_up(std::size_t value, std::size_t unit) { return (value + unit - 1) / unit * unit; }

std::size_t page_size() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

void* map_aligned(std::size_t bytes, std::size_t alignment) {
  bytes = round_up(bytes, page_size());
  const std::size_t slack = alignment > page_size() ? alignment : 0;
  void* mapped = mmap(nullptr, bytes + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) {
    throw std::bad_alloc();
  }
  // Keep the highest aligned address. The kernel lays mappings out downwards, and adjacent ones count as one against
  // its limit on their number.
  const std::size_t trail = slack == 0 ? 0 : reinterpret_cast<std::uintptr_t>(mapped) % slack;
  char* block = static_cast<char*>(mapped) + slack - trail;
  if (slack != 0) {
    munmap(mapped, slack - trail);
  }
  if (trail != 0) {
    munmap(block + bytes, trail);
  }
  report_mapped(block, bytes);
  return block;
}

}  // namespace

bool has_wide_access() {
#ifdef __x86_64__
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
  const bool present = vendor && __builtin_cpu_supports("avx");
#else
  const bool present = kernel::reports_lse2();
#endif
  return present && !disabled("wide_load");
}

bool register_membarrier() noexcept {
  const keep_errno keep;
  return !disabled("membarrier") && kernel::register_membarrier();
}

bool membarrier() noexcept {
  const keep_errno keep;
  return kernel::membarrier();
}

bool checks_blocks() noexcept {
  static const bool checks = (checks_leaks() || &__tsan_acquire != nullptr) && !disabled("node_checks");
  return checks;
}

void set_exit_hook(void (*hook)(void*)) {
  const keep_errno keep;
  if (const int error = pthread_key_create(&exit_key, hook); error != 0) {
    throw std::system_error(error, std::generic_category(), "bubble: pthread_key_create");
  }
  if (Dl_info self{}; dladdr(&exit_key, &self) != 0 && !kernel::keep_loaded(self.dli_fname, self.dli_fbase)) {
    dlerror();  // this is the main program, which is never unloaded, so just clear the error
  }
}

bool call_at_thread_exit() noexcept { return pthread_setspecific(exit_key, &exit_key) == 0; }

void sleep_for(unsigned microseconds) noexcept {
  const keep_errno keep;
  const no_cancellation uninterrupted;
  std::this_thread::sleep_for(std::chrono::microseconds(microseconds));
}

std::uint64_t serial_number() noexcept {
  static std::atomic<std::uint64_t> calls{0};
  return calls.fetch_add(1, std::memory_order_relaxed);
}

std::uint64_t random_word() noexcept {
  const keep_errno keep;
  const no_cancellation uninterrupted;
  std::uint64_t bits = 0;
  if (!kernel::random_bytes(&bits, sizeof bits)) {
    // The kernel may refuse in early boot or a sandbox. The clock, a stack address and a count must then do.
    bits = static_cast<std::uint64_t>(std::chrono::steady_clock::now().time_since_epoch().count()) ^
           (reinterpret_cast<std::uintptr_t>(&bits) << 16U) ^ (serial_number() << 48U);
  }
  return bits;
}

void* map_pages(std::size_t bytes, std::size_t alignment) {
  const keep_errno keep;
  void* block = map_aligned(bytes, alignment);
  kernel::advise(block, bytes, advice::small_pages);
  return block;
}

void* map_dense_pages(std::size_t bytes) {
  const keep_errno keep;
  bytes = round_up(bytes, page_size());
  char* block = static_cast<char*>(map_aligned(bytes, bytes >= huge_page ? huge_page : 1));
  if (bytes >= huge_page) {
    kernel::advise(block, bytes, advice::huge_pages);
  }
  // The tail stays in small pages, so populate it now. Otherwise each page would fault twice, since a slot is read
  // before it is written.
  kernel::advise(block + (bytes - (bytes % huge_page)), bytes % huge_page, advice::populate);
  return block;
}

bool may_read_pages_first() noexcept {
  static const bool may = !kernel::splits_pages_read_first();
  return may;
}

void populate_huge_page(void* block, std::size_t bytes) noexcept {
  advise_huge_pages(block, bytes);
  *static_cast<volatile char*>(block) = 0;
}

void forbid_huge_pages(void* block, std::size_t bytes) noexcept {
  const keep_errno keep;
  kernel::advise(block, bytes, advice::small_pages);
}

void discard_pages(void* from, std::size_t bytes) noexcept {
  const keep_errno keep;
  const std::size_t offset = -reinterpret_cast<std::uintptr_t>(from) % page_size();
  if (bytes >= offset + page_size()) {
    kernel::advise(static_cast<char*>(from) + offset, (bytes - offset) / page_size() * page_size(), advice::discard);
  }
}

void unmap_pages(void* block, std::size_t bytes) noexcept {
  const keep_errno keep;
  report_unmapped(block, round_up(bytes, page_size()));
  // This fails if it would split a mapping in two, and the process is at its limit of mappings.
  if (munmap(block, bytes) != 0) {
    discard_pages(block, bytes);
  }
}

void advise_huge_pages(void* block, std::size_t bytes) noexcept {
  const keep_errno keep;
  const auto address = reinterpret_cast<std::uintptr_t>(block);
  const std::size_t offset = round_up(address, huge_page) - address;
  if (bytes >= offset + huge_page) {
    kernel::advise(static_cast<char*>(block) + offset, (bytes - offset) / huge_page * huge_page, advice::huge_pages);
  }
}

}  // namespace bubble::detail::host

unsigned bubble::detail::native::processor_count() noexcept { return std::thread::hardware_concurrency(); }

unsigned bubble::detail::native::microseconds() noexcept {
  return static_cast<unsigned>(std::chrono::steady_clock::now().time_since_epoch() / std::chrono::microseconds(1));
}

std::atomic<bool> bubble::detail::native::wide_access{false};
