# shellcheck shell=bash disable=SC2154
# For ./dev: the tests on AArch64 under qemu-user. Downloads are unpacked in the build directory, not installed.

arm_dir=$builds/arm
arm_runtime=/usr/aarch64-linux-gnu

# has_capability CPU BIT: whether a program on the emulated CPU sees that bit in AT_HWCAP.
has_capability() {
  local hwcap
  hwcap=$(qemu-aarch64 -cpu "$1" -E LD_SHOW_AUXV=1 "$arm_runtime/lib/libc.so.6" | sed -n 's/^AT_HWCAP: *\(0x\)\?//p')
  ((0x${hwcap:-0} >> $2 & 1))
}

has_casp() { has_capability "$1" 8; }  # HWCAP_ATOMICS
has_lse2() { has_capability "$1" 25; } # HWCAP_USCAT

# QEMU has LSE2 since 8.1. Debian 12 has 7.2, and a newer, statically linked one among its backports.
fetch_newer_qemu() {
  local mirror codename
  codename=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $codename" 'Origin: Debian' | sed -n 1p)
  [[ -n $mirror ]] || fail "this qemu-aarch64 does not emulate LSE2: put version 8.1 or later on the PATH"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $codename-backports main" \
    >"$arm_dir/backports.list"
  unpack "$arm_dir/qemu" "$(dpkg --print-architecture)" qemu-user \
    -o "Dir::Etc::SourceList=$arm_dir/backports.list" -o Dir::Etc::SourceParts=-
}

arm_build() {
  local libcds
  libcds=$(dpkg-query -W -f '${Depends}' libcds-dev | grep -o 'libcds[0-9][^ ,]*')
  unpack "$arm_dir/sysroot" arm64 "libcds-dev $libcds libxxhash-dev libxxhash0 libgtest-dev libgmock-dev"
  configure arm "-DBUBBLE_SYSROOT=$arm_dir/sysroot"
  build arm
}

arm_test_with_exclusives() {
  if has_casp cortex-a57 || has_lse2 cortex-a57; then fail "the emulated cortex-a57 has CASP or LSE2"; fi
  QEMU_CPU=cortex-a57 run_tests arm -LE native
}

arm_test_with_casp() {
  has_lse2 max || fetch_newer_qemu
  hash -r
  has_lse2 max || fail "qemu-aarch64 does not emulate LSE2: put version 8.1 or later on the PATH"
  has_casp max || fail "qemu-aarch64 does not emulate CASP"
  QEMU_CPU=max,pauth=off run_tests arm -LE native # pointer authentication is slow to emulate
}

arm_stages() {
  export PATH=$arm_dir/qemu/usr/bin:$PATH QEMU_LD_PREFIX=$arm_runtime
  # Without this, the cross loader may pair up with the C library of a multiarch installation, and hang.
  export QEMU_SET_ENV=LD_LIBRARY_PATH=$arm_runtime/lib:$arm_dir/sysroot/usr/lib/aarch64-linux-gnu
  stage "AArch64 build" arm_build
  ((failures == 0)) || return 0
  stage "AArch64 CASP and LSE2" arm_test_with_casp
  stage "AArch64 exclusive pairs" arm_test_with_exclusives
}
