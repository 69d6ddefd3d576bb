# A user's project. It sets no language standard and, unless told, no build type.
cmake_minimum_required(VERSION 3.22)
project(consumer CXX)

if(FROM_GIT)
  include(FetchContent)
  FetchContent_Declare(bubble GIT_REPOSITORY ${FROM_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(bubble)
elseif(FROM_DIRECTORY)
  add_subdirectory(${FROM_DIRECTORY} bubble)
else()
  find_package(bubble ${WANTED_VERSION} REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE bubble::bubble)
