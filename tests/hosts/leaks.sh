#!/usr/bin/env bash
# leaks.sh COMPILER LIBRARY: the sanitizer is silent about large maps that are alive at exit, but not about real faults.
# shellcheck source=tests/hosts/common.sh
source "$(dirname "$0")/common.sh"

"$1" -std=c++20 -fsanitize=address "${warnings[@]}" -I"$root/include" "$here/leaks.cpp" "$2" -pthread -ldl -o program
"$here/fixed-layout" ./program
expect_failure ' 200000 byte.s. leaked in 50000 allocation' "$here/fixed-layout" ./program leak
expect_failure 'heap-use-after-free' "$here/fixed-layout" ./program stale
