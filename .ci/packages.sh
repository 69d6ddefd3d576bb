# shellcheck shell=bash disable=SC2034
# For ./dev: the Debian and Ubuntu packages that each command needs, and their installation.
# "a|b" means a, or b on a release that has no a. A final "|" means that the package is optional.

llvm=19

library_packages=(g++ cmake ninja-build libcds-dev libxxhash-dev)
check_packages=("${library_packages[@]}" libgtest-dev libgmock-dev libbenchmark-dev libtbb-dev relacy-dev spin
  python3 python3-matplotlib 'libcuckoo-dev|' 'libzydis-dev|')
# Boost's versions conflict, and the one that is there may be in use.
[[ -e /usr/include/boost/version.hpp ]] || check_packages+=('libboost1.81-dev|libboost-dev')
test_packages=(git gdb pkg-config dpkg-dev file "clang-$llvm|clang" "libclang-rt-$llvm-dev|libclang-rt-dev|"
  "llvm-$llvm|llvm" 'clang-14|' 'libclang-rt-14-dev|') # llvm has the symbolizer for the sanitizers' reports
lint_packages=("clang-format-$llvm|clang-format" "clang-tidy-$llvm|clang-tidy" flake8 mypy shellcheck)
arm_packages=(g++-aarch64-linux-gnu qemu-user)
cross_packages=(cmake ninja-build libxxhash-dev googletest)
windows_packages=(g++-mingw-w64-x86-64-posix wine wine64)

# Prints the name of the pinned version of an LLVM tool, or of the default one where that is missing.
llvm_tool() {
  if command -v "$1-$llvm" >/dev/null; then echo "$1-$llvm"; else echo "$1"; fi
}

is_installed() {
  local states
  states=$(dpkg-query -W -f '${Architecture} ${db:Status-Status}\n' "$1" 2>/dev/null) || return 1
  grep -qxE "(all|$(dpkg --print-architecture)) installed" <<<"$states"
}

is_available() {
  [[ $(LC_ALL=C apt-cache policy "$1" 2>/dev/null) =~ Candidate:\ [0-9] ]]
}

# Prints what must be installed to satisfy the arguments, judging by the package lists at hand.
missing_packages() {
  local wanted choices package lists=(/var/lib/apt/lists/*_Packages*)
  for wanted; do
    IFS='|' read -ra choices <<<"$wanted"
    for package in "${choices[@]}"; do
      is_installed "$package" && continue 2
      if [[ ! -e ${lists[0]} ]] || is_available "$package"; then
        echo "$package"
        continue 2
      fi
    done
    [[ $wanted == *'|' ]] || echo "${choices[0]}"
  done
}

cannot_install() {
  local reason=$1
  shift
  fail "$reason. Install these packages, or set BUBBLE_NO_INSTALL=1 if you have them from elsewhere:"$'\n'"  $*"
}

need() {
  [[ -z ${BUBBLE_NO_INSTALL:-} ]] || return 0
  if ! command -v apt-get >/dev/null; then
    echo "dev: no apt-get here. Going on, assuming the equivalents of: ${*%%|*}" >&2
    return 0
  fi
  local missing apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    command -v sudo >/dev/null || cannot_install "not root, and no sudo" "${missing[@]}"
    apt=(sudo "${apt[@]}")
  fi
  echo "dev: missing ${missing[*]}" >&2
  # One unreachable repository fails the update, yet may hold nothing that we need.
  "${apt[@]}" update >&2 || echo "dev: could not update every package list" >&2
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]} > 0)) || return 0
  echo "dev: installing ${missing[*]}" >&2
  "${apt[@]}" install -y --no-install-recommends --no-remove "${missing[@]}" >&2 ||
    cannot_install "apt-get failed" "${missing[@]}"
}

# unpack DIRECTORY ARCHITECTURE PACKAGES [APT_OPTION...]: keeps its own package lists, so needs no root.
unpack() {
  local directory=$1 architecture=$2 state=$1.apt packages deb
  read -ra packages <<<"$3"
  shift 3
  [[ ! -d $directory ]] || return 0
  rm -rf "$state"
  mkdir -p "$state/lists/partial"
  local apt=(apt-get -qq -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state" -o Dir::State::status=/dev/null
    -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture" "$@")
  "${apt[@]}" update || echo "dev: could not fetch every package list for $architecture" >&2
  (cd "$state" && "${apt[@]}" download "${packages[@]}") ||
    fail "cannot download ${packages[*]} for $architecture. On Ubuntu, apt needs the ports archive for arm64"
  for deb in "$state"/*.deb; do dpkg -x "$deb" "$state/root"; done
  mv "$state/root" "$directory"
  rm -rf "$state"
}

# copy_xxhash SYSROOT: a cross compiler must get this header without the rest of /usr/include.
copy_xxhash() {
  mkdir -p "$1/usr/include"
  cp -p /usr/include/xxhash.h "$1/usr/include"
}

# unpack_libcxx DIRECTORY: prints the prefix of a libc++ that matches clang, or nothing if the system's is to be used.
# Versions of libc++ conflict, and the one that is there may be in use, so ours is not installed.
unpack_libcxx() {
  local version
  version=$("$(llvm_tool clang++)" -dumpversion | cut -d. -f1)
  if [[ -z ${BUBBLE_NO_INSTALL:-} ]] && command -v apt-get >/dev/null && ! is_installed "libc++-$version-dev"; then
    local packages=({libc++,libc++abi,libunwind}"-$version-dev" {libc++1,libc++abi1,libunwind}"-$version")
    unpack "$1" "$(dpkg --print-architecture)" "${packages[*]}" >&2
    echo "$1/usr/lib/llvm-$version"
  fi
}
