cmake_minimum_required(VERSION 3.22)

file(STRINGS include/bubble/version.hpp bubble_version_line REGEX "^#define BUBBLE_VERSION_STRING")
string(REGEX MATCH "[0-9.]+" bubble_version "${bubble_version_line}")
project(bubble VERSION ${bubble_version} DESCRIPTION "Lock-free concurrent hash map for C++20" LANGUAGES CXX)

option(BUBBLE_INSTALL "Generate install rules" ${PROJECT_IS_TOP_LEVEL})
option(BUBBLE_POSIX_ONLY "Use no system call beyond POSIX, even on Linux" OFF)
if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests, examples, stress checks and benchmarks" ON)
  include(src/cmake/top-level.cmake)
endif()

include(GNUInstallDirs)
include(src/cmake/library.cmake)
if(BUBBLE_INSTALL)
  include(src/cmake/install.cmake)
endif()

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

# The demo needs the library alone, so it can be built on request without the checks' dependencies.
add_executable(word_count docs/examples/word_count.cpp)
target_link_libraries(word_count PRIVATE bubble::bubble bubble_warnings $<$<PLATFORM_ID:Darwin>:iconv>)

if(NOT BUILD_TESTING)
  set_target_properties(word_count PROPERTIES EXCLUDE_FROM_ALL ON)
  return()
endif()

if(BUBBLE_SANITIZE)
  bubble_compile_together(bubble)
endif()

string(COMPARE EQUAL ${CMAKE_SYSTEM_NAME} Linux BUBBLE_ON_LINUX)

# The checks run on both hazard domains. The headers are the same, so a check is compiled once and linked twice.
add_library(bubble_headers INTERFACE)
target_include_directories(bubble_headers INTERFACE include)
if(BUBBLE_ON_LINUX AND NOT BUBBLE_LIBCXX) # the installed libcds is built for libstdc++
  bubble_add_library(bubble_on_libcds STATIC "$<FILTER:$<TARGET_OBJECTS:bubble>,EXCLUDE,/domains/>")
  bubble_add_hazards(bubble_on_libcds libcds)
  target_link_libraries(bubble_on_libcds PRIVATE bubble_warnings)
endif()

if(NOT BUBBLE_ON_LINUX) # on Linux, tests/hosts links the same objects as a shared library; a DLL needs its own
  bubble_add_library(bubble_dll SHARED ${BUBBLE_CORE_SOURCES})
  bubble_add_hazards(bubble_dll builtin)
  target_link_libraries(bubble_dll PRIVATE bubble_warnings)
endif()

enable_testing()
add_custom_target(sanitize_targets) # builds what the tests labelled `sanitize` run
set(directories tests docs/examples stress)
if(BUBBLE_ON_LINUX)
  list(INSERT directories 1 tests/hosts)
elseif(WIN32)
  list(APPEND directories tests/hosts/windows)
endif()
if(BUBBLE_ON_LINUX AND NOT CMAKE_CROSSCOMPILING) # benchmarks say nothing about an emulated processor
  list(APPEND directories bench/papers)
  if(NOT BUBBLE_LIBCXX) # the peers' libraries are built for libstdc++
    list(APPEND directories bench)
  endif()
endif()
foreach(directory IN LISTS directories)
  add_subdirectory(${directory})
endforeach()
