#pragma once

// bubble::cache_line_buckets and bubble::single_slot_buckets.

#include <bubble/detail/table/positions.hpp>
