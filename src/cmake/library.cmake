# The target bubble::bubble.

find_package(Threads REQUIRED)

set(BUBBLE_HAZARDS builtin CACHE STRING "Whose hazard pointers: builtin, or libcds")
set_property(CACHE BUBBLE_HAZARDS PROPERTY STRINGS builtin libcds)
if(NOT BUBBLE_HAZARDS MATCHES "^(builtin|libcds)$")
  message(FATAL_ERROR "BUBBLE_HAZARDS is '${BUBBLE_HAZARDS}'; it must be builtin or libcds")
endif()

find_path(BUBBLE_XXHASH_INCLUDE_DIR xxhash.h)
if(NOT BUBBLE_XXHASH_INCLUDE_DIR)
  message(FATAL_ERROR "bubble needs xxHash's header. On Debian or Ubuntu: apt-get install libxxhash-dev")
endif()

# find_package(LibCDS) is unusable: Debian's package file is a fatal error, even with QUIET.
function(bubble_find_libcds)
  find_path(BUBBLE_CDS_INCLUDE_DIR cds/version.h)
  find_library(BUBBLE_CDS_LIBRARY cds)
  if(NOT BUBBLE_CDS_INCLUDE_DIR OR NOT BUBBLE_CDS_LIBRARY)
    message(FATAL_ERROR "BUBBLE_HAZARDS=libcds and the tests need libcds. On Debian or Ubuntu: apt-get install libcds-dev")
  endif()
  file(STRINGS ${BUBBLE_CDS_INCLUDE_DIR}/cds/version.h cds_version REGEX "define +CDS_VERSION_STRING")
  string(REGEX MATCH "[0-9][0-9.]*" cds_version "${cds_version}")
  if(NOT cds_version STREQUAL "2.3.3") # earlier ones are not C++20, and 3.0 has no cds::gc::hp::guard
    message(FATAL_ERROR "bubble works with libcds 2.3.3 only, but ${BUBBLE_CDS_INCLUDE_DIR} has version ${cds_version}. "
                        "Set BUBBLE_CDS_INCLUDE_DIR and BUBBLE_CDS_LIBRARY to those of 2.3.3.")
  endif()
endfunction()

# All but the hazard domain.
file(GLOB_RECURSE BUBBLE_CORE_SOURCES CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*.cpp)
list(FILTER BUBBLE_CORE_SOURCES EXCLUDE REGEX "/src/memory/domains/[a-z]+\\.cpp$")

if(WIN32) # the macros of windows.h must not reach the other files of a unity build
  file(GLOB windows_sources ${PROJECT_SOURCE_DIR}/src/platform/windows*.cpp)
  set_source_files_properties(${windows_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()

# Makes `target` a build of the library.
function(bubble_add_library target)
  add_library(${target} ${ARGN})
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/src)
  target_include_directories(${target} SYSTEM PRIVATE ${BUBBLE_XXHASH_INCLUDE_DIR})
  target_link_libraries(${target} PUBLIC Threads::Threads PRIVATE ${CMAKE_DL_LIBS})
  target_compile_options(${target} PRIVATE -fexceptions) # a parent project may turn them off for itself
  target_compile_definitions(${target} PRIVATE $<$<BOOL:${BUBBLE_POSIX_ONLY}>:BUBBLE_POSIX_ONLY>)
  if(WIN32)
    target_link_libraries(${target} PRIVATE synchronization advapi32)
    get_target_property(type ${target} TYPE)
    if(type STREQUAL "SHARED_LIBRARY")
      set_target_properties(${target} PROPERTIES DEFINE_SYMBOL BUBBLE_BUILDING_DLL)
      target_compile_definitions(${target} INTERFACE BUBBLE_DLL)
    endif()
  endif()
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON)
endfunction()

# Adds a hazard domain, builtin or libcds, to a build of the library.
function(bubble_add_hazards target domain)
  set(source ${PROJECT_SOURCE_DIR}/src/memory/domains/${domain}.cpp)
  target_sources(${target} PRIVATE ${source})
  if(domain STREQUAL "libcds")
    bubble_find_libcds()
    set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS -fno-access-control)
    target_include_directories(${target} SYSTEM PRIVATE ${BUBBLE_CDS_INCLUDE_DIR})
    # Once installed it goes by name, so that the package holds no path of the machine that built it.
    target_link_libraries(${target} PRIVATE $<BUILD_INTERFACE:${BUBBLE_CDS_LIBRARY}> $<INSTALL_INTERFACE:cds>)
  endif()
endfunction()

bubble_add_library(bubble ${BUBBLE_CORE_SOURCES})
bubble_add_hazards(bubble ${BUBBLE_HAZARDS})
add_library(bubble::bubble ALIAS bubble)
set_target_properties(bubble PROPERTIES
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_options(bubble PRIVATE $<$<CONFIG:>:-O2>) # a parent project may set no build type
if(PROJECT_IS_TOP_LEVEL)
  target_compile_options(bubble PRIVATE $<TARGET_PROPERTY:bubble_warnings,INTERFACE_COMPILE_OPTIONS>)
endif()
