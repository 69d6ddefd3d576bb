#!/usr/bin/env bash
# packaging.sh WAY BUILD_DIRECTORY VERSION: builds and runs a consumer, outside the checkout, that gets bubble that way.
# shellcheck source=tests/hosts/common.sh
source "$(dirname "$0")/common.sh"
way=$1 build=$2 version=$3
cp -r "$here/consumer" .

configure() {
  cmake -S consumer -B out -DCMAKE_EXPORT_COMPILE_COMMANDS=ON "$@"
}

run() {
  local output
  output=$("$1")
  [[ $output == "42 $version" ]] || fail "the consumer printed '$output'"
}

consume() {
  configure "$@"
  cmake --build out --parallel 2
  run out/consumer
}

consume_installed() {
  consume "-DCMAKE_PREFIX_PATH=$scratch/$1" "-DWANTED_VERSION=$version" "${@:2}"
  grep -q "^bubble_DIR:PATH=$scratch/$1/" out/CMakeCache.txt || fail "another installation of bubble was found"
  [[ -f $1/share/bubble/bubble_printers.py ]] || fail "the GDB printer is missing"
}

# Moving the tree shows that no installed file names its prefix.
install_and_move() {
  cmake --install "$1" --prefix "$scratch/first"
  mv first prefix
  if grep -rIF -e "$root/" -e "$1/" prefix; then fail "an installed file names the source or build tree"; fi
}

# The working tree as it is, committed or not. Without tests/ and bench/, the build cannot depend on them.
copy_sources() {
  mkdir sources
  cp -r "$root"/{CMakeLists.txt,include,src} sources
}

require_library_alone() {
  if grep -iE '^(GTest|benchmark|TBB|Boost|Python3?)_' out/CMakeCache.txt; then fail "a check's dependency was sought"; fi
  [[ ! -e out/CTestTestfile.cmake ]] || fail "testing was enabled"
}

case $way in
  find_package)
    install_and_move "$build"
    consume_installed prefix -DCMAKE_EXE_LINKER_FLAGS=-static
    [[ $(readelf -d out/consumer) != *NEEDED* ]] || fail "the program is not static"
    configure -DWANTED_VERSION=0.1
    expect_failure 'considered but not accepted' configure -DWANTED_VERSION=99
    ;;
  pkg_config)
    install_and_move "$build"
    PKG_CONFIG_PATH=$(dirname "$(find "$scratch/prefix" -name bubble.pc)")
    export PKG_CONFIG_PATH
    pkg-config --exact-version="$version" bubble
    read -ra flags <<<"$(pkg-config --cflags --libs bubble)"
    "$CXX" -std=c++20 -c consumer/main.cpp "${flags[@]}"
    "$CXX" main.o "${flags[@]}" -o program
    LD_LIBRARY_PATH=$(pkg-config --variable=libdir bubble) run ./program
    read -ra flags <<<"$(pkg-config --static --libs bubble)"
    "$CXX" -static main.o "${flags[@]}" -o program
    run ./program
    ;;
  fetch_content) # into a project that has no exceptions
    copy_sources
    export GIT_CONFIG_GLOBAL=/dev/null
    unset GIT_DIR GIT_INDEX_FILE GIT_WORK_TREE # set when a hook runs the tests
    git -C sources init -q -b main
    git -C sources add .
    git -C sources -c user.name=test -c user.email=test@example.invalid commit -qm snapshot
    consume "-DFROM_GIT=file://$scratch/sources" "-DCMAKE_CXX_FLAGS=-fno-exceptions -fno-rtti"
    require_library_alone
    grep -q '"command".* -O2 .*/src/memory/runtime\.cpp' out/compile_commands.json || fail "the library is not optimised"
    if grep -E '"command".* -(O|W|fvisibility).*/main\.cpp' out/compile_commands.json; then
      fail "bubble's own flags reached the consumer"
    fi
    ;;
  add_subdirectory) # as a shared library on libcds's hazards, which is then installed and found again
    copy_sources
    consume "-DFROM_DIRECTORY=$scratch/sources" -DBUILD_SHARED_LIBS=ON -DBUBBLE_INSTALL=ON -DBUILD_TESTING=ON \
      -DCMAKE_BUILD_TYPE=Debug -DCMAKE_CXX_FLAGS_DEBUG=-O0 -DBUBBLE_HAZARDS=libcds -DCMAKE_UNITY_BUILD=ON
    require_library_alone
    install_and_move "$scratch/out"
    rm -r out sources
    consume_installed prefix
    [[ $(readelf -d out/consumer) == *"[libbubble.so.${version%.*}]"* ]] || fail "the shared library is not in use"
    [[ $(ldd out/consumer) == *libcds.so* ]] || fail "libcds is not in use"
    ;;
  library_alone)
    cmake -S "$root" -B out -G Ninja -DBUILD_TESTING=OFF
    require_library_alone
    ninja -C out -t commands all >planned
    if grep -i cds planned || grep BUBBLE_CDS out/CMakeCache.txt; then fail "the built-in hazards need libcds"; fi
    grep -q /src/memory/runtime.cpp planned || fail "the library is not built"
    if grep -e ' -c ' planned | grep -vF "$root/src/"; then fail "more than the library is built"; fi
    ;;
  other_libcds)
    mkdir -p old/cds
    echo '#define CDS_VERSION_STRING "2.3.2"' >old/cds/version.h
    expect_failure 'works with libcds 2.3.3 only' cmake -S "$root" -B out -DBUBBLE_HAZARDS=libcds \
      "-DBUBBLE_CDS_INCLUDE_DIR=$scratch/old"
    expect_failure 'it must be builtin or libcds' cmake -S "$root" -B out -DBUBBLE_HAZARDS=folly
    ;;
  deb)
    cpack --config "$build/CPackConfig.cmake" -G DEB -B "$scratch"
    dpkg-deb -x libbubble-dev_*.deb unpacked
    consume_installed unpacked/usr
    ;;
  tarball)
    cpack --config "$build/CPackConfig.cmake" -G TGZ -B "$scratch"
    mkdir prefix
    tar -xf bubble-"$version"-*.tar.gz -C prefix --strip-components=1
    consume_installed prefix
    ;;
  *) fail "no way '$way'" ;;
esac
