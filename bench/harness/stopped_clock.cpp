#include "harness/stopped_clock.hpp"

#include <dlfcn.h>

#include <atomic>
#include <ctime>

namespace bench {
namespace {

std::atomic<bool> clock_is_stopped{false};
timespec stopped_at;

}  // namespace

stopped_clock::stopped_clock() {
  clock_gettime(CLOCK_MONOTONIC, &stopped_at);
  clock_is_stopped = true;
}

stopped_clock::~stopped_clock() { clock_is_stopped = false; }

}  // namespace bench

// It takes the place of libc's, whose parameters have reserved names.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int clock_gettime(clockid_t clock, timespec* now) noexcept {
  if (clock == CLOCK_MONOTONIC && bench::clock_is_stopped) {
    *now = bench::stopped_at;
    return 0;
  }
  static const auto real = reinterpret_cast<int (*)(clockid_t, timespec*)>(dlsym(RTLD_NEXT, "clock_gettime"));
  return real(clock, now);
}
