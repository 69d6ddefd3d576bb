# Cross-compiles for macOS with zig, which has that system's headers and linker. Nothing built so can be run here.
# `./dev macos` fills BUBBLE_SYSROOT with xxHash's header, and with scripts that call zig for one processor.

set(CMAKE_SYSTEM_NAME Darwin)
set(CMAKE_SYSTEM_VERSION 22) # macOS 13, which is the oldest that zig has
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES BUBBLE_SYSROOT)
set(CMAKE_CXX_COMPILER ${BUBBLE_SYSROOT}/bin/c++)
set(CMAKE_AR ${BUBBLE_SYSROOT}/bin/ar)
set(CMAKE_RANLIB ${BUBBLE_SYSROOT}/bin/ranlib)
set(CMAKE_INSTALL_NAME_TOOL false) # CMake insists on a name, but uses the tool only to install a shared library
set(CMAKE_EXE_LINKER_FLAGS_INIT "-L\"${BUBBLE_SYSROOT}/usr/lib\"")

include(${CMAKE_CURRENT_LIST_DIR}/sysroot.cmake)
