#!/usr/bin/env bash
# tsan_user.sh COMPILER OPTIMISATION LIBRARY...
# shellcheck source=tests/hosts/common.sh
source "$(dirname "$0")/common.sh"

"$1" -std=c++20 "$2" -g1 -fsanitize=thread "${warnings[@]}" -I"$root/include" "$here/tsan_user.cpp" "${@:3}" \
  -pthread -ldl -o user

export TSAN_OPTIONS=halt_on_error=1
for disabled in "" wide_load,membarrier; do
  export BUBBLE_DISABLE=$disabled
  "$here/fixed-layout" ./user
  for storage in inline node locked; do
    expect_failure 'Location is stack of main thread' "$here/fixed-layout" ./user $storage # the planted race's data
  done
done
