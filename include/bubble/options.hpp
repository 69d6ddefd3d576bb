#pragma once

// bubble::options, insertion, table_stats, table_full, max_guards and too_many_guards.

#include <bubble/detail/memory/guard_limit.hpp>
#include <bubble/detail/table/settings.hpp>
