# The target bubble::bubble.

include(${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake)
find_path(BUBBLE_CDS_INCLUDE_DIR cds/gc/hp.h)
find_path(BUBBLE_XXHASH_INCLUDE_DIR xxhash.h)
if(NOT BUBBLE_CDS_LIBRARY OR NOT BUBBLE_CDS_INCLUDE_DIR OR NOT BUBBLE_XXHASH_INCLUDE_DIR)
  message(FATAL_ERROR "bubble needs libcds and xxHash. On Debian or Ubuntu: apt-get install libcds-dev libxxhash-dev")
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
  target_link_libraries(${target} PUBLIC Threads::Threads PRIVATE bubble::libcds ${CMAKE_DL_LIBS})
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
