// This file defines bubble::memory_usage, which reports the pool's figures.

#include <bubble/memory.hpp>

#include "memory/runtime.hpp"

bubble::memory_stats bubble::memory_usage() noexcept {
  const detail::pool_usage usage = detail::measure_pool();
  return {.held = usage.held, .used = usage.used};
}
