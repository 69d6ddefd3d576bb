#pragma once

#include <algorithm>
#include <bubble/detail/platform/native.hpp>

#include "platform/host.hpp"

namespace bubble::detail::kernel {

/// Does the work of `sleep_on` where the kernel cannot wait on an address, by looking at the word between naps.
inline bool poll_word(const void* word, u64 seen, unsigned microseconds) noexcept {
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

}  // namespace bubble::detail::kernel
