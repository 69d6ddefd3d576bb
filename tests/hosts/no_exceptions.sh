#!/usr/bin/env bash
# no_exceptions.sh COMPILER LIBRARY: every container works without exceptions, and an error says what it is.
# shellcheck source=tests/hosts/common.sh
source "$(dirname "$0")/common.sh"

"$1" -std=c++20 -fno-exceptions -fno-rtti "${warnings[@]}" -I"$root/include" "$here/no_exceptions.cpp" "$2" \
  -pthread -ldl -o program
./program
for container in map set hash_map; do
  expect_failure 'bubble: no room for another key' ./program $container
done
expect_failure 'bubble: cannot swap' ./program swap
