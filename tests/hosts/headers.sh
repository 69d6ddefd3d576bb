#!/usr/bin/env bash
# headers.sh COMPILER: each public header compiles alone and without a warning, and leaks no dependency or macro.
# As C++17 it gives one error.
# shellcheck source=tests/hosts/common.sh
source "$(dirname "$0")/common.sh"

compile=("$1" -std=c++20 "${warnings[@]}" -Wpedantic -Wshadow -I"$root/include")
for header in "$root"/include/bubble/*.hpp; do
  echo "#include <bubble/${header##*/}>" | tee -a all.cpp >alone.cpp
  "${compile[@]}" -fsyntax-only alone.cpp
  if [[ $header != */version.hpp ]]; then
    "${compile[@]}" -std=c++17 -fsyntax-only alone.cpp 2>errors && fail "$header compiles as C++17"
    [[ $(grep 'error:' errors) =~ ^[[:print:]]*needs\ C\+\+20[[:print:]]*$ ]] || fail "as C++17: $(cat errors)"
  fi
done

"${compile[@]}" -E -dD all.cpp >preprocessed
if grep -E '^# [0-9]+ ".*/(cds/|xxhash|xxh3)' preprocessed; then fail "a dependency's header is included"; fi

# Line markers tell which file each definition comes from.
awk -v ours="\"$root/include/" '
  /^# [0-9]+ "/ { inside = index($0, ours) > 0 }
  inside && $1 == "#define" { print $2 }' preprocessed >macros
grep -qx BUBBLE_VERSION macros || fail "the search for macros found not even BUBBLE_VERSION"
if grep -v '^BUBBLE_' macros; then fail "a macro lacks the prefix BUBBLE_"; fi
