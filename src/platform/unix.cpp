// This file implements what every POSIX system does alike: mappings, aligned blocks and sleeping for a time.

#include "platform/kernel.hpp"

#ifndef BUBBLE_KERNEL_IS_WINDOWS

#include <sys/mman.h>
#include <unistd.h>

#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <thread>

#include "platform/host.hpp"
#include "platform/no_cancellation.hpp"

namespace bubble::detail {

std::size_t kernel::page_size() noexcept { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

void* kernel::map(std::size_t bytes, std::size_t alignment) noexcept {
  const std::size_t slack = alignment > page_size() ? alignment : 0;
  void* mapped = mmap(nullptr, bytes + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) {
    return nullptr;
  }
  // Keep the highest aligned address. Linux lays mappings out downwards, and adjacent ones count as one against its
  // limit on their number.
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

// This fails if it would split a mapping in two, and the process is at its limit of mappings.
bool kernel::unmap(void* block, std::size_t bytes) noexcept { return munmap(block, bytes) == 0; }

void* host::allocate_from_libc(std::size_t bytes, std::size_t alignment) noexcept {
  return std::aligned_alloc(alignment, bytes);
}

void host::free_to_libc(void* block) noexcept { std::free(block); }

void host::sleep_for(unsigned microseconds) noexcept {
  const kernel::keep_errno keep;
  const kernel::no_cancellation uninterrupted;
  std::this_thread::sleep_for(std::chrono::microseconds(microseconds));
}

}  // namespace bubble::detail

#endif
