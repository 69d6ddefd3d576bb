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

  /// For the parts that never free some of what they map, which would count as a leak. Returns how many mappings.
  static std::size_t unmap_all();
  /// How many mappings of this size there are.
  static std::size_t count_mappings(std::size_t bytes);
};

}  // namespace check
