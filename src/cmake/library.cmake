# The target bubble::bubble.

find_package(Threads REQUIRED)

# Only headers of these two are used, so nothing of theirs is linked. find_package(LibCDS) is unusable anyway: Debian's
# package file is a fatal error, even with QUIET.
find_path(BUBBLE_CDS_INCLUDE_DIR cds/version.h)
find_path(BUBBLE_XXHASH_INCLUDE_DIR xxhash.h)
if(NOT BUBBLE_CDS_INCLUDE_DIR OR NOT BUBBLE_XXHASH_INCLUDE_DIR)
  message(FATAL_ERROR "bubble needs libcds and xxHash. On Debian or Ubuntu: apt-get install libcds-dev libxxhash-dev")
endif()
file(STRINGS ${BUBBLE_CDS_INCLUDE_DIR}/cds/version.h cds_version REGEX "define +CDS_VERSION_STRING")
string(REGEX MATCH "[0-9][0-9.]*" cds_version "${cds_version}")
if(NOT cds_version STREQUAL "2.3.3") # earlier ones are not C++20, and 3.0 has no cds::gc::hp::guard
  message(FATAL_ERROR "bubble works with libcds 2.3.3 only, but ${BUBBLE_CDS_INCLUDE_DIR} has version ${cds_version}. "
                      "Set BUBBLE_CDS_INCLUDE_DIR to a directory with the cds/ of 2.3.3; it need not be built.")
endif()

file(GLOB_RECURSE BUBBLE_CORE_SOURCES CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*.cpp)

# Makes `target` a build of the library.
function(bubble_add_library target)
  add_library(${target} ${ARGN})
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/src)
  target_include_directories(${target} SYSTEM PRIVATE ${BUBBLE_CDS_INCLUDE_DIR} ${BUBBLE_XXHASH_INCLUDE_DIR})
  target_link_libraries(${target} PUBLIC Threads::Threads PRIVATE ${CMAKE_DL_LIBS})
  target_compile_options(${target} PRIVATE -fexceptions) # a parent project may turn them off for itself
  target_compile_definitions(${target} PRIVATE $<$<BOOL:${BUBBLE_POSIX_ONLY}>:BUBBLE_POSIX_ONLY>)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON)
endfunction()

bubble_add_library(bubble ${BUBBLE_CORE_SOURCES})
add_library(bubble::bubble ALIAS bubble)
set_target_properties(bubble PROPERTIES
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_options(bubble PRIVATE $<$<CONFIG:>:-O2>) # a parent project may set no build type
if(PROJECT_IS_TOP_LEVEL)
  target_compile_options(bubble PRIVATE $<TARGET_PROPERTY:bubble_warnings,INTERFACE_COMPILE_OPTIONS>)
endif()
