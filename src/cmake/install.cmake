# Install rules, the CMake and pkg-config packages, and CPack. Every installed file finds the others by relative path.

include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/bubble)
get_target_property(library_type bubble TYPE)

install(TARGETS bubble EXPORT bubble-targets)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/bubble TYPE INCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/src/gdb/bubble_printers.py DESTINATION ${CMAKE_INSTALL_DATADIR}/bubble)
install(EXPORT bubble-targets NAMESPACE bubble:: DESTINATION ${package_dir})

configure_file(${CMAKE_CURRENT_LIST_DIR}/bubble-config.cmake.in bubble-config.cmake @ONLY)
write_basic_package_version_file(bubble-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/bubble-config.cmake ${PROJECT_BINARY_DIR}/bubble-config-version.cmake
        DESTINATION ${package_dir})

file(RELATIVE_PATH pc_includedir ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
if(library_type STREQUAL "STATIC_LIBRARY")
  set(pc_dependencies -ldl)
  if(BUBBLE_HAZARDS STREQUAL "libcds")
    set(pc_dependencies "-lcds -ldl")
  endif()
endif()
configure_file(${CMAKE_CURRENT_LIST_DIR}/bubble.pc.in bubble.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/bubble.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_FILE_NAME bubble-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR})
  set(CPACK_PACKAGE_CONTACT "The bubble project" CACHE STRING "Maintainer named in the .deb")
  set(CPACK_PACKAGE_DESCRIPTION "Headers, library, CMake and pkg-config packages, and a GDB pretty-printer.")
  set(CPACK_DEBIAN_PACKAGE_NAME libbubble-dev)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  if(BUBBLE_HAZARDS STREQUAL "libcds")
    set(CPACK_DEBIAN_PACKAGE_DEPENDS libcds-dev)
  endif()
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_IGNORE_FILES "/\\.git/" "^${PROJECT_SOURCE_DIR}/build/" "/__pycache__/")
  set(CPACK_VERBATIM_VARIABLES ON)
  include(CPack)
endif()
