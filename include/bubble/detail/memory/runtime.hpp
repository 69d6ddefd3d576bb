#pragma once

#include <array>
#include <bubble/detail/platform/sanitizer.hpp>

namespace bubble::detail {

struct map_memory;
struct reclamation;

/// What all maps share: the pool, the hazard domain and the threads' records. Each copy of the library in a process has
/// one, and a map keeps to the one that it was built with. This is the part that the headers see.
struct runtime_state {
  std::array<char, sanitizer::sync_points> sync_points{};
  /// For each size class, the bags of retired nodes that need no destructor and so belong to no map.
  map_memory* plain_nodes = nullptr;
  unsigned plain_classes = 0;
  reclamation* reclaimer = nullptr;
};

/// This copy of the library's runtime.
BUBBLE_API runtime_state& local_runtime();

}  // namespace bubble::detail
