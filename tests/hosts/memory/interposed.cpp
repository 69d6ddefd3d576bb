#include "interposed.hpp"

#include <dlfcn.h>
#include <linux/membarrier.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <cstdarg>
#include <ctime>

#include "../require.hpp"

namespace {

std::atomic<bool> clocks_stopped{false};
std::atomic<std::uint64_t> fence_count{0};
std::atomic<long> mappings_to_grant{0};  // below zero once some have been refused
std::atomic<long> mappings_to_refuse{0};

}  // namespace

std::uint64_t hosts::heavy_fences() { return fence_count.load(); }

void hosts::refuse_mappings(long after, long refused) {
  mappings_to_grant = after;
  mappings_to_refuse = refused;
}

bool hosts::has_refused_a_mapping() { return mappings_to_grant < 0; }

void hosts::stop_clocks() {
  clocks_stopped = true;
  REQUIRE(std::chrono::steady_clock::now().time_since_epoch() == std::chrono::seconds(1));
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved.

extern "C" int clock_gettime(clockid_t clock, timespec* now) noexcept {
  if (clocks_stopped) {
    *now = {.tv_sec = 1, .tv_nsec = 0};
    return 0;
  }
  static const auto real = reinterpret_cast<int (*)(clockid_t, timespec*)>(dlsym(RTLD_NEXT, "clock_gettime"));
  return real(clock, now);
}

extern "C" void* mmap(void* at, std::size_t bytes, int protection, int flags, int file, off_t offset) noexcept {
  if (mappings_to_refuse > 0 && --mappings_to_grant < 0) {
    --mappings_to_refuse;
    return MAP_FAILED;
  }
  return mmap64(at, bytes, protection, flags, file, offset);
}

extern "C" long syscall(long number, ...) noexcept {
  // Like libc's own, this passes on six arguments however many it was given.
  std::array<long, 6> given{};
  va_list list;
  va_start(list, number);
  for (long& argument : given) argument = va_arg(list, long);
  va_end(list);
  if (number == SYS_membarrier && static_cast<int>(given[0]) == MEMBARRIER_CMD_PRIVATE_EXPEDITED) {
    ++fence_count;
  }
  // A static would not do: threads that wait for its initialisation call this function.
  thread_local const auto real = reinterpret_cast<long (*)(long, ...)>(dlsym(RTLD_NEXT, "syscall"));
  return real(number, given[0], given[1], given[2], given[3], given[4], given[5]);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
