# shellcheck shell=bash disable=SC2154
# For ./dev: compiles and links everything for macOS, with zig. Nothing is run.

zig_version=0.15

# Sets `zig` to the one on the PATH, or else to conda-forge's, which goes in the build directory.
find_zig() {
  zig=$(command -v zig) && return 0
  zig=$builds/zig/bin/zig
  [[ ! -x $zig ]] || return 0
  if [[ -n ${BUBBLE_NO_INSTALL:-} ]] || ! command -v micromamba >/dev/null; then
    fail "macos needs zig $zig_version. Put it on the PATH, or let micromamba fetch it from conda-forge"
  fi
  echo "dev: fetching zig $zig_version from conda-forge" >&2
  micromamba create --yes --quiet --prefix "$builds/zig" --override-channels --channel conda-forge "zig=$zig_version" >&2 ||
    fail "micromamba could not fetch zig $zig_version. Put it on the PATH"
}

# write_zig_script FILE ARGUMENT...: CMake wants each tool to be one program.
write_zig_script() {
  local file=$1
  shift
  printf '#!/usr/bin/env bash\nexec %s"$@"\n' "$(printf '%q ' env "ZIG_GLOBAL_CACHE_DIR=$builds/zig-cache" \
    "ZIG_LOCAL_CACHE_DIR=$builds/zig-cache" "$zig" "$@")" >"$file"
  chmod +x "$file"
}

# zig has the header of macOS's libiconv, but not the list of its symbols. These are the ones that the demo calls.
write_iconv_symbols() {
  cat >"$1" <<'END'
--- !tapi-tbd
tbd-version: 4
targets: [ x86_64-macos, arm64-macos ]
install-name: '/usr/lib/libiconv.2.dylib'
exports:
  - targets: [ x86_64-macos, arm64-macos ]
    symbols: [ _iconv, _iconv_close, _iconv_open ]
...
END
}

# macos_build PROCESSOR
macos_build() {
  local preset=macos-$1
  local sysroot=$builds/$preset/sysroot
  mkdir -p "$sysroot/bin" "$sysroot/usr/lib"
  copy_xxhash "$sysroot"
  write_iconv_symbols "$sysroot/usr/lib/libiconv.tbd"
  # zig adds its sanitizer to unoptimised files, but not its runtime to an optimised link.
  write_zig_script "$sysroot/bin/c++" c++ -target "$1-macos" -fno-sanitize=undefined
  write_zig_script "$sysroot/bin/ar" ar
  write_zig_script "$sysroot/bin/ranlib" ranlib
  configure "$preset" "-DBUBBLE_SYSROOT=$sysroot"
  build "$preset"
}

macos_stages() {
  find_zig
  stage "macOS AArch64 build" macos_build aarch64
  stage "macOS x86-64 build" macos_build x86_64
}
