#!/usr/bin/env bash
# assembly.sh COMPILER LIBRARY...: runs assembly.cpp, built in each assembler dialect.
# shellcheck source=tests/hosts/common.sh
source "$(dirname "$0")/common.sh"

dialects=("")
[[ $(uname -m) != x86_64 ]] || dialects+=(-masm=intel)
for dialect in "${dialects[@]}"; do
  "$1" -std=c++20 -O2 ${dialect:+"$dialect"} "${warnings[@]}" -I"$root/include" "$here/assembly.cpp" "${@:2}" \
    -pthread -ldl -o program
  ./program
done
