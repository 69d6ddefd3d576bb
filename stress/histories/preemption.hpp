#pragma once

#include <memory>

#include "../common/dice.hpp"

namespace stress {

/// While this lives, the thread that made it loses the processor again and again, at any instruction. A thread's share
/// of a round is shorter than a time slice, so with few cores it would otherwise never do so inside a call.
class preemption {
 public:
  explicit preemption(u64 seed);
  preemption(const preemption&) = delete;
  preemption& operator=(const preemption&) = delete;
  ~preemption();

 private:
  class source;
  std::unique_ptr<source> source_;
};

}  // namespace stress
