// Runs code one instruction at a time under the x86 trap flag, and decodes each instruction.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

namespace bench {

struct steps {
  std::uint64_t locked = 0;          ///< with a lock prefix, `xchg` with memory, or `mfence`
  std::vector<std::uint64_t> lines;  ///< the distinct cache lines written, outside the stack
};

/// Only one thread may step at a time.
steps step_through(const std::function<void()>& code);

}  // namespace bench
