#pragma once

// The two shapes that a table can have, for a container's `Layout` parameter.

#include <bubble/detail/hashing/bucket_layout.hpp>

namespace bubble {

/// The default. A bucket is four slots, which fill one cache line.
struct BUBBLE_API cache_line_buckets : detail::bucket_layout<4, 2> {};

/// A bucket is one slot, as in the papers. This is slower, and meant for experiments.
struct BUBBLE_API single_slot_buckets : detail::bucket_layout<1, 4> {};

}  // namespace bubble
