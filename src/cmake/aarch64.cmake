# Cross-compiles for AArch64 and runs the tests under qemu-user. `./dev arm` unpacks the target's libraries into
# BUBBLE_SYSROOT, because libcds-dev cannot be installed for two architectures at once.

set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CROSSCOMPILING_EMULATOR ${CMAKE_CURRENT_LIST_DIR}/run-under-qemu)

include(${CMAKE_CURRENT_LIST_DIR}/sysroot.cmake)
