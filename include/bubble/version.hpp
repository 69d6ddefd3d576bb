#pragma once

#include <bubble/detail/platform/linkage.hpp>

// The build reads the version from this file. Before 1.0, a new minor version may break source and binary
// compatibility.
#define BUBBLE_VERSION_MAJOR 0
#define BUBBLE_VERSION_MINOR 1
#define BUBBLE_VERSION_PATCH 0
#define BUBBLE_VERSION_STRING "0.1.0"

// For comparisons in #if: version 1.2.3 is 10203.
#define BUBBLE_VERSION (BUBBLE_VERSION_MAJOR * 10000 + BUBBLE_VERSION_MINOR * 100 + BUBBLE_VERSION_PATCH)

namespace bubble {

// The BUBBLE_VERSION of the library that was linked, which for a shared library may differ from the headers'.
BUBBLE_API int linked_version() noexcept;

}  // namespace bubble
