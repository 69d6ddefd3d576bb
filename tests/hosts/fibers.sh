#!/usr/bin/env bash
# fibers.sh COMPILER FLAG LIBRARY...: runs fibers.cpp. The flag decides how it reaches a thread-local variable.
# shellcheck source=tests/hosts/common.sh
source "$(dirname "$0")/common.sh"

"$1" -std=c++20 -O2 "$2" "${warnings[@]}" -I"$root/include" "$here/fibers.cpp" "${@:3}" -pthread -ldl -o program
./program
