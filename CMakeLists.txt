cmake_minimum_required(VERSION 3.22)

file(STRINGS include/bubble/version.hpp bubble_version_line REGEX "^#define BUBBLE_VERSION_STRING")
string(REGEX MATCH "[0-9.]+" bubble_version "${bubble_version_line}")
project(bubble VERSION ${bubble_version} DESCRIPTION "Lock-free concurrent hash map for C++20" LANGUAGES CXX)

option(BUBBLE_INSTALL "Generate install rules" ${PROJECT_IS_TOP_LEVEL})
if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests, examples, stress checks and benchmarks" ON)
  include(src/cmake/top-level.cmake)
endif()

include(GNUInstallDirs)
include(src/cmake/library.cmake)
if(BUBBLE_INSTALL)
  include(src/cmake/install.cmake)
endif()

if(PROJECT_IS_TOP_LEVEL AND BUILD_TESTING)
  enable_testing()
  add_custom_target(sanitize_targets) # builds what the tests labelled `sanitize` run
  foreach(directory tests tests/hosts docs/examples stress/model stress/relacy stress/histories stress/stopped bench
                    bench/papers)
    if(EXISTS ${PROJECT_SOURCE_DIR}/${directory}/CMakeLists.txt)
      add_subdirectory(${directory})
      bubble_set_source_options(${directory})
    endif()
  endforeach()
endif()
