// This file implements kernel.hpp for Windows, with FlushProcessWriteBuffers, VirtualAlloc and WaitOnAddress.

#include "platform/kernel.hpp"

#ifdef BUBBLE_KERNEL_IS_WINDOWS

#include <malloc.h>

#include <bubble/detail/platform/sleep.hpp>

#include "platform/host.hpp"
#include "platform/win32.hpp"

// This is RtlGenRandom, under the name that advapi32 exports. BCryptGenRandom may load a DLL, which a static map's
// constructor must not do while the loader holds its lock.
extern "C" BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length);

namespace bubble::detail {
namespace {

DWORD milliseconds_at_least(unsigned microseconds) { return static_cast<DWORD>((u64{microseconds} + 999) / 1000); }

}  // namespace

// Wine's FlushProcessWriteBuffers may return without doing anything, so there the readers must fence.
bool kernel::register_membarrier() noexcept {
  const keep_last_error keep;
  return GetProcAddress(GetModuleHandleW(L"ntdll.dll"), "wine_get_version") == nullptr;
}

bool kernel::membarrier() noexcept {
  FlushProcessWriteBuffers();
  return true;
}

bool kernel::random_bytes(void* to, std::size_t count) noexcept {
  const keep_last_error keep;
  return SystemFunction036(to, static_cast<ULONG>(count)) != FALSE;
}

bool kernel::splits_pages_read_first() noexcept { return false; }

std::size_t kernel::page_size() noexcept { return 4096; }

// Windows cannot release part of a reservation, so the slack for alignment stays reserved. It takes only addresses.
void* kernel::map(std::size_t bytes, std::size_t alignment) noexcept {
  const keep_last_error keep;
  const std::size_t slack = alignment > page_size() ? alignment : 0;
  char* const reserved = static_cast<char*>(VirtualAlloc(nullptr, bytes + slack, MEM_RESERVE, PAGE_NOACCESS));
  if (reserved == nullptr) {
    return nullptr;
  }
  char* const aligned = reserved + (-reinterpret_cast<std::uintptr_t>(reserved) % alignment);
  void* const block = VirtualAlloc(aligned, bytes, MEM_COMMIT, PAGE_READWRITE);
  if (block == nullptr) {
    VirtualFree(reserved, 0, MEM_RELEASE);
  }
  return block;
}

bool kernel::unmap(void* block, std::size_t /*bytes*/) noexcept {
  const keep_last_error keep;
  MEMORY_BASIC_INFORMATION found{};
  return VirtualQuery(block, &found, sizeof found) != 0 && VirtualFree(found.AllocationBase, 0, MEM_RELEASE) != FALSE;
}

// Large pages need a privilege and cannot be discarded, so the advice on page sizes has no use here.
void kernel::advise(void* pages, std::size_t bytes, advice what) noexcept {
  if (what == advice::discard) {
    const keep_last_error keep;
    // The pages stay committed, because committing them again could fail where the pool cannot.
    VirtualAlloc(pages, bytes, MEM_RESET, PAGE_READWRITE);
    // Unlocking pages that are not locked takes them out of the working set, which MEM_RESET alone does not.
    VirtualUnlock(pages, bytes);
  }
}

void* host::allocate_from_libc(std::size_t bytes, std::size_t alignment) noexcept {
  return _aligned_malloc(bytes, alignment);
}

void host::free_to_libc(void* block) noexcept { _aligned_free(block); }

void host::sleep_for(unsigned microseconds) noexcept { Sleep(milliseconds_at_least(microseconds)); }

bool native::sleep_on(const void* word, u64 seen, unsigned microseconds) noexcept {
  const kernel::keep_last_error keep;
  auto low_half = static_cast<std::uint32_t>(seen);
  const DWORD limit = microseconds == 0 ? INFINITE : milliseconds_at_least(microseconds);
  return WaitOnAddress(const_cast<void*>(word), &low_half, sizeof low_half, limit) == FALSE &&
         GetLastError() == ERROR_TIMEOUT;
}

void native::wake_sleepers(const void* word) noexcept { WakeByAddressAll(const_cast<void*>(word)); }

}  // namespace bubble::detail

#endif
