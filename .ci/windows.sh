# shellcheck shell=bash disable=SC2154
# For ./dev: the tests on Windows, built by MinGW and run under Wine. Wine's files stay in the build directory.

windows_dir=$builds/windows
mingw=x86_64-w64-mingw32-g++-posix

# Prints the folders of the compiler's own DLLs, as a Windows search path.
mingw_runtime_path() {
  local library
  for library in libstdc++-6.dll libwinpthread-1.dll; do
    printf '%s;' "$(realpath "$(dirname "$("$mingw" "-print-file-name=$library")")")"
  done
}

windows_build() {
  copy_xxhash "$windows_dir/sysroot"
  configure windows "-DBUBBLE_SYSROOT=$windows_dir/sysroot"
  build windows
}

# A user's project finds an installed DLL, and runs with it.
windows_installed_dll() {
  local work=$windows_dir/installed
  local cross=(-G Ninja --toolchain "$root/src/cmake/mingw.cmake" --log-level=WARNING)
  cmake -S "$root" -B "$work/library" "${cross[@]}" "-DBUBBLE_SYSROOT=$windows_dir/sysroot" \
    -DBUILD_TESTING=OFF -DBUILD_SHARED_LIBS=ON -DBUBBLE_WERROR=ON
  cmake --build "$work/library" -j "$jobs"
  rm -rf "$work/prefix" "$work/consumer"
  cmake --install "$work/library" --prefix "$work/prefix" >/dev/null
  cmake -S "$root/tests/hosts/consumer" -B "$work/consumer" "${cross[@]}" "-DBUBBLE_SYSROOT=$work/prefix" \
    -DCMAKE_PREFIX_PATH=/
  cmake --build "$work/consumer"
  [[ $(x86_64-w64-mingw32-objdump -p "$work/consumer/consumer.exe") == *"DLL Name: libbubble.dll"* ]] ||
    fail "the consumer does not use the DLL"
  [[ $(WINEPATH=$WINEPATH$work/prefix/bin wine "$work/consumer/consumer.exe") == "42 "* ]] ||
    fail "the consumer failed"
}

# Wine's services inherit the output of the program that starts them, and CTest would wait for them to close it.
start_wine() {
  mkdir -p "$WINEPREFIX"
  {
    wineserver --persistent=60 || true # it fails if it is running already
    wineboot --init
    # A crash must fail its test, not wait for somebody to close a dialog.
    wine reg add 'HKCU\Software\Wine\WineDbg' /v ShowCrashDialog /t REG_DWORD /d 0 /f
  } >"$windows_dir/wine.log" 2>&1 </dev/null || fail "Wine did not start: see $windows_dir/wine.log"
}

windows_test() {
  start_wine
  run_tests windows -LE native
}

windows_stages() {
  WINEPATH=$(mingw_runtime_path)
  export WINEPATH WINEPREFIX=$windows_dir/wine WINEDEBUG=-all
  export WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe=' # or Wine offers downloads, and adds to the desktop's menus
  stage "Windows build" windows_build
  ((failures == 0)) || return 0
  stage "Windows under Wine" windows_test
  stage "Windows installed DLL" windows_installed_dll
  wineserver --kill || true # this ends only the server of our own WINEPREFIX, which may have gone already
}
