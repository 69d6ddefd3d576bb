#pragma once

#include "../scenario.hpp"

namespace check {

/// Makes objects with `new` on the simulated heap.
struct simulated {
  static void* operator new(std::size_t bytes) { return sim::allocate(bytes); }
  static void operator delete(void* block, std::size_t bytes) { sim::deallocate(block, bytes); }
};

/// While it lives, bubble::detail::local_runtime() is a model with a record for each of the plan's threads.
class runtime_model {
 public:
  explicit runtime_model(const scenario& plan);
  runtime_model(const runtime_model&) = delete;
  runtime_model& operator=(const runtime_model&) = delete;
  ~runtime_model();

  /// For the parts that never free what they allocate, which would count as a leak. Returns how many.
  static std::size_t free_lasting_blocks();
};

}  // namespace check
