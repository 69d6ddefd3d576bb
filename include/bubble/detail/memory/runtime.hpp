#pragma once

// The runtime is what all maps share: the pool, the hazard domain and the threads' records. Each copy of the library in
// a process has one, and a map keeps to the one that it was built with.

#include <array>
#include <bubble/detail/platform/sanitizer.hpp>

namespace bubble::detail {

struct map_memory;
struct reclamation;

/// The part of a runtime that the headers see. The rest is in src/memory/runtime.cpp.
struct runtime_state {
  std::array<char, sanitizer::sync_points> sync_points{};
  /// The bags of plain nodes, for each size class. These need no destructor, so once retired they belong to no map.
  map_memory* plain_nodes = nullptr;
  unsigned plain_classes = 0;
  reclamation* reclaimer = nullptr;
};

/// Returns the runtime of this copy of the library.
BUBBLE_API runtime_state& local_runtime();

}  // namespace bubble::detail
