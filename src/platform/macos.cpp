// This file implements kernel.hpp for macOS, with reusable pages and os_sync_wait_on_address. The system has no
// process-wide fence and no transparent huge pages, so readers use full fences and pages are small.

#include "platform/kernel.hpp"

#ifdef BUBBLE_KERNEL_IS_MACOS

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/sysctl.h>

#include <atomic>
#include <bubble/detail/platform/sleep.hpp>
#include <cstdint>

#include "platform/polling.hpp"

namespace bubble::detail {
namespace {

/// A function that came with macOS 14.4. It is sought by name, so that older systems and their SDKs will do. Threads
/// that race to seek it get the same answer, so no order is needed, and none waits for another.
template <class Signature>
class optional_function {
 public:
  constexpr explicit optional_function(const char* name) : name_(name) {}

  /// Returns null if the system lacks the function.
  Signature* get() {
    void* address = address_.load(std::memory_order_relaxed);
    if (address == this) {
      address = dlsym(RTLD_DEFAULT, name_);
      address_.store(address, std::memory_order_relaxed);
    }
    return reinterpret_cast<Signature*>(address);
  }

 private:
  const char* name_;
  std::atomic<void*> address_{this};  ///< this object's own address means that nobody has sought the function yet
};

using flags = std::uint32_t;
constexpr flags within_process = 0;
constexpr std::uint32_t mach_absolute_clock = 32;  // OS_CLOCK_MACH_ABSOLUTE_TIME

constinit optional_function<int(void*, u64, std::size_t, flags)> wait_forever("os_sync_wait_on_address");
constinit optional_function<int(void*, u64, std::size_t, flags, std::uint32_t, u64)> wait_for(
    "os_sync_wait_on_address_with_timeout");
constinit optional_function<int(void*, std::size_t, flags)> wake_all("os_sync_wake_by_address_all");

// dlsym may take the loader's lock, so it is called here, and not by a thread that holds an entry's lock.
BUBBLE_RUN_AT_LOAD void seek_functions() {
  const kernel::keep_errno keep;
  wait_forever.get();
  wait_for.get();
  wake_all.get();
}

bool has_feature(const char* name) {
  const kernel::keep_errno keep;
  int present = 0;
  std::size_t size = sizeof present;
  return sysctlbyname(name, &present, &size, nullptr, 0) == 0 && present != 0;
}

}  // namespace

bool kernel::register_membarrier() noexcept { return false; }
bool kernel::membarrier() noexcept { return false; }
bool kernel::random_bytes(void* to, std::size_t count) noexcept { return getentropy(to, count) == 0; }
bool kernel::reports_lse() noexcept { return has_feature("hw.optional.arm.FEAT_LSE"); }
bool kernel::reports_lse2() noexcept { return has_feature("hw.optional.arm.FEAT_LSE2"); }
bool kernel::splits_pages_read_first() noexcept { return false; }

// Reusable pages leave the process's footprint at once, where MADV_FREE waits until memory is short. They may be
// written again without notice, but are counted again at once only after MADV_FREE_REUSE.
void kernel::advise(void* pages, std::size_t bytes, advice what) noexcept {
  if (what == advice::discard && madvise(pages, bytes, MADV_FREE_REUSABLE) != 0) {
    madvise(pages, bytes, MADV_FREE);
  } else if (what == advice::reuse) {
    madvise(pages, bytes, MADV_FREE_REUSE);
  }
}

bool kernel::keep_loaded(const char* name, const void* /*base*/) noexcept {
  return dlopen(name, RTLD_LAZY | RTLD_LOCAL | RTLD_NOLOAD) != nullptr;  // the reference is never given back
}

bool native::sleep_on(const void* word, u64 seen, unsigned microseconds) noexcept {
  const kernel::keep_errno keep;
  if (wait_forever.get() == nullptr || wait_for.get() == nullptr || wake_all.get() == nullptr) {
    return kernel::poll_word(word, seen, microseconds);
  }
  void* const address = const_cast<void*>(word);
  const auto low_half = static_cast<std::uint32_t>(seen);
  if (microseconds == 0) {
    wait_forever.get()(address, low_half, sizeof low_half, within_process);
    return false;
  }
  // A signal must not put the deadline off, so each try waits only for the rest.
  const unsigned start = native::microseconds();
  for (unsigned waited = 0; waited < microseconds; waited = native::microseconds() - start) {
    const u64 nanoseconds = u64{1000} * (microseconds - waited);
    if (wait_for.get()(address, low_half, sizeof low_half, within_process, mach_absolute_clock, nanoseconds) >= 0) {
      return false;
    }
    if (errno != EINTR) {
      return errno == ETIMEDOUT;
    }
  }
  return true;
}

void native::wake_sleepers(const void* word) noexcept {
  const kernel::keep_errno keep;
  if (const auto wake = wake_all.get()) {
    wake(const_cast<void*>(word), sizeof(std::uint32_t), within_process);
  }
}

}  // namespace bubble::detail

#endif
