#include "platform/host.hpp"

#include <dlfcn.h>
#include <linux/membarrier.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <bubble/detail/platform/native.hpp>
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <cstring>
#include <new>
#include <stdexcept>

#include "platform/sanitizers.hpp"

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace bubble::detail::host {
namespace {

bool disabled(const char* feature) {
  const char* list = std::getenv("BUBBLE_DISABLE");
  return list != nullptr && std::strstr(list, feature) != nullptr;
}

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

bool call_membarrier(int command) {
  const keep_errno keep;
  return syscall(SYS_membarrier, command, 0, 0) == 0;
}

std::size_t round_up(std::size_t value, std::size_t unit) { return (value + unit - 1) / unit * unit; }

std::size_t page_size() { return getauxval(AT_PAGESZ); }

}  // namespace

bool has_wide_access() {
#ifdef __x86_64__
  unsigned eax = 0;
  unsigned ebx = 0;
  unsigned ecx = 0;
  unsigned edx = 0;
  __cpuid(0, eax, ebx, ecx, edx);
  // Only these two vendors' manuals give the guarantee.
  const bool vendor = ebx == signature_INTEL_ebx || ebx == signature_AMD_ebx;
  __cpuid(1, eax, ebx, ecx, edx);
  if ((ecx & bit_CMPXCHG16B) == 0) {
    throw std::runtime_error("bubble: this processor lacks cmpxchg16b");
  }
  const bool present = vendor && (ecx & bit_AVX) != 0;
#else
  const bool present = (getauxval(AT_HWCAP) & HWCAP_USCAT) != 0;  // LSE2
#endif
  return present && !disabled("wide_load");
}

bool register_membarrier() noexcept {
  return !disabled("membarrier") && call_membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
}

bool membarrier() noexcept { return call_membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED); }

bool checks_nodes() noexcept {
  static const bool checks = (checks_leaks() || &__tsan_acquire != nullptr) && !disabled("node_checks");
  return checks;
}

void pin_library() noexcept {
  const keep_errno keep;
  static const char marker = 0;
  Dl_info self{};
  if (dladdr(&marker, &self) != 0 && dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) == nullptr) {
    dlerror();  // the main program, which needs no pinning; leave no error behind
  }
}

std::uint64_t serial_number() noexcept {
  static std::atomic<std::uint64_t> calls{0};
  return calls.fetch_add(1, std::memory_order_relaxed);
}

std::uint64_t random_word() noexcept {
  const keep_errno keep;
  std::uint64_t bits = 0;
  if (getrandom(&bits, sizeof bits, GRND_NONBLOCK) != sizeof bits) {
    // Early boot or a sandbox: the clock, the address space's layout and a count must do.
    bits = static_cast<std::uint64_t>(std::chrono::steady_clock::now().time_since_epoch().count()) ^
           (reinterpret_cast<std::uintptr_t>(&bits) << 16U) ^ (serial_number() << 48U);
  }
  return bits;
}

void* map_pages(std::size_t bytes, std::size_t alignment) {
  const keep_errno keep;
  bytes = round_up(bytes, page_size());
  const std::size_t slack = alignment > page_size() ? alignment : 0;
  void* mapped = mmap(nullptr, bytes + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) {
    throw std::bad_alloc();
  }
  // The highest aligned address: mappings are placed downwards, and adjacent ones count as one against the limit.
  const std::size_t trail = slack == 0 ? 0 : reinterpret_cast<std::uintptr_t>(mapped) % slack;
  char* block = static_cast<char*>(mapped) + slack - trail;
  if (slack != 0) {
    munmap(mapped, slack - trail);
  }
  if (trail != 0) {
    munmap(block + bytes, trail);
  }
  return block;
}

void* map_dense_pages(std::size_t bytes) {
  const keep_errno keep;
  bytes = round_up(bytes, page_size());
  char* block = static_cast<char*>(map_pages(bytes, bytes >= huge_page ? huge_page : 1));
  if (bytes >= huge_page) {
    madvise(block, bytes, MADV_HUGEPAGE);
  }
#ifdef MADV_POPULATE_WRITE
  // The tail stays in small pages, each of which would fault twice: a slot is read before it is written.
  madvise(block + (bytes - (bytes % huge_page)), bytes % huge_page, MADV_POPULATE_WRITE);
#endif
  return block;
}

void discard_pages(void* from, std::size_t bytes) noexcept {
  const keep_errno keep;
  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(from) % page_size();
  madvise(static_cast<char*>(from) + lead, (bytes - lead) / page_size() * page_size(), MADV_DONTNEED);
}

void unmap_pages(void* block, std::size_t bytes) noexcept {
  const keep_errno keep;
  if (munmap(block, bytes) != 0) {  // it would split a mapping in two, and the process may have no more
    discard_pages(block, bytes);
  }
}

void advise_huge_pages(void* block, std::size_t bytes) noexcept {
  const keep_errno keep;
  const auto address = reinterpret_cast<std::uintptr_t>(block);
  const std::size_t lead = round_up(address, huge_page) - address;
  if (bytes >= lead + huge_page) {
    madvise(static_cast<char*>(block) + lead, (bytes - lead) / huge_page * huge_page, MADV_HUGEPAGE);
  }
}

}  // namespace bubble::detail::host

unsigned bubble::detail::native::microseconds() noexcept {
  return static_cast<unsigned>(std::chrono::steady_clock::now().time_since_epoch() / std::chrono::microseconds(1));
}

std::atomic<bool> bubble::detail::native::wide_access{false};
