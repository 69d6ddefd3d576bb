# Cross-compiles for Windows on x86-64 and runs the tests under Wine. `./dev windows` copies xxHash's header into
# BUBBLE_SYSROOT, because /usr/include has the headers of another C library too.

set(CMAKE_SYSTEM_NAME Windows)
set(CMAKE_SYSTEM_PROCESSOR AMD64)
set(CMAKE_CXX_COMPILER x86_64-w64-mingw32-g++-posix)
set(CMAKE_RC_COMPILER x86_64-w64-mingw32-windres)
set(CMAKE_CROSSCOMPILING_EMULATOR wine)

include(${CMAKE_CURRENT_LIST_DIR}/sysroot.cmake)
