# One file a behaviour, compiled many at a time: GoogleTest's headers cost more than most files.

# The installed GoogleTest is built for Linux and libstdc++.
if(BUBBLE_GTEST_SOURCE OR BUBBLE_LIBCXX OR (CMAKE_CROSSCOMPILING AND NOT BUBBLE_ON_LINUX))
  find_path(BUBBLE_GTEST_SOURCE src/gtest-all.cc PATHS /usr/src/googletest/googletest NO_CMAKE_FIND_ROOT_PATH REQUIRED)
  add_library(own_gtest STATIC ${BUBBLE_GTEST_SOURCE}/src/gtest-all.cc ${BUBBLE_GTEST_SOURCE}/src/gtest_main.cc)
  target_include_directories(own_gtest PRIVATE ${BUBBLE_GTEST_SOURCE})
  target_include_directories(own_gtest SYSTEM PUBLIC ${BUBBLE_GTEST_SOURCE}/include)
  target_compile_options(own_gtest PRIVATE -O0)
  add_library(GTest::gtest_main ALIAS own_gtest)
else()
  find_package(GTest REQUIRED)
endif()

# The map's templates are instantiated here, optimised as in a user's program.
add_library(test_support OBJECT support/any_map.cpp support/calls.cpp support/threads.cpp support/user_code.cpp)
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC bubble_headers bubble_warnings)
set_target_properties(test_support PROPERTIES UNITY_BUILD ON)
if(BUBBLE_SANITIZE STREQUAL "address")
  target_compile_options(test_support PRIVATE -O0) # optimising all the checks takes longer than running them
endif()

# Under a sanitizer or an emulator, a fraction of the repetitions has to do, and a few flavours of map for the
# fallbacks and the second hazard domain.
set(slowdown 1)
set(main_filter *)
set(fallback_filter -*/node_single_slots:*/numbers_in_nodes)
set(libcds_filter *)
if(BUBBLE_SANITIZE OR CMAKE_CROSSCOMPILING)
  set(slowdown 5)
  set(main_filter -*/node_single_slots) # other flavours have its layout, and its nodes
  set(fallback_filter */node_buckets:*/pooled_bare_nodes)
  set(libcds_filter -*/inline_*:*_single_slots:*/colliding_nodes:*/numbers_in_nodes)
endif()
if(BUBBLE_SANITIZE STREQUAL "thread")
  set(slowdown 15)
endif()

add_library(test_global_new OBJECT support/global_new.cpp)
target_link_libraries(test_global_new PRIVATE test_support)

# An executable of the tests in the given directories, as one translation unit. The tests only drive the map, so
# optimising them, or inlining it into them, would cost more than it saves.
function(bubble_add_gtest name)
  list(TRANSFORM ARGN APPEND /*_test.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_library(${name}_objects OBJECT support/fixture.cpp ${sources})
  target_link_libraries(${name}_objects PUBLIC test_support GTest::gtest_main)
  target_compile_definitions(${name}_objects PRIVATE BUBBLE_TEST_SLOWDOWN=${slowdown} always_inline=)
  target_compile_options(${name}_objects PRIVATE -O0)
  set_target_properties(${name}_objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  bubble_link_gtest(${name} ${name} ${main_filter} bubble::bubble)
endfunction()

# Links those tests with the given libraries, and runs the ones that pass the filter.
function(bubble_link_gtest program tests filter)
  add_executable(${program})
  target_link_libraries(${program} PRIVATE ${tests}_objects test_support
                        $<$<NOT:$<BOOL:${BUBBLE_SANITIZE}>>:$<TARGET_OBJECTS:test_global_new>> ${ARGN})
  add_dependencies(${program} test_global_new)
  if(MINGW AND NOT bubble_dll IN_LIST ARGN) # or the standard library's DLL would keep to its own operator new
    target_link_options(${program} PRIVATE -static)
  endif()
  add_test(NAME ${program} COMMAND ${program} --gtest_brief=1 --gtest_filter=${filter})
endfunction()

bubble_add_gtest(interface_tests interface types)
bubble_add_gtest(table_tests table process)
bubble_add_gtest(safety_tests concurrent lifetime failure hash_map unordered)

add_test(NAME safety_tests_on_fallbacks COMMAND safety_tests --gtest_brief=1 --gtest_filter=${fallback_filter})
set_tests_properties(safety_tests_on_fallbacks PROPERTIES ENVIRONMENT BUBBLE_DISABLE=wide_load,membarrier,node_checks)
set_tests_properties(safety_tests safety_tests_on_fallbacks PROPERTIES LABELS sanitize)
add_dependencies(sanitize_targets safety_tests)

if(TARGET bubble_on_libcds)
  bubble_link_gtest(safety_tests_on_libcds safety_tests ${libcds_filter} bubble_on_libcds)
  set_tests_properties(safety_tests_on_libcds PROPERTIES LABELS sanitize)
  add_dependencies(sanitize_targets safety_tests_on_libcds)
endif()

if(TARGET bubble_dll)
  bubble_link_gtest(safety_tests_on_dll safety_tests ${fallback_filter} bubble_dll)
endif()

if(BUBBLE_ON_LINUX AND NOT BUBBLE_SANITIZE AND NOT CMAKE_CROSSCOMPILING AND NOT BUBBLE_LIBCXX)
  find_package(TBB REQUIRED)
  target_compile_definitions(safety_tests_objects PRIVATE BUBBLE_TEST_TBB)
  target_link_libraries(safety_tests_objects PUBLIC TBB::tbb)

  # The kernel layer that a system other than Linux gets. Linked ahead of the library, it takes the other's place.
  add_library(posix_kernel OBJECT ${PROJECT_SOURCE_DIR}/src/platform/posix.cpp)
  target_compile_definitions(posix_kernel PRIVATE BUBBLE_POSIX_ONLY)
  target_include_directories(posix_kernel PRIVATE ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(posix_kernel PRIVATE bubble_headers bubble_warnings)
  # The kernel layer serves every flavour alike, so a few of them do.
  set(filter -*/inline_*:*/node_single_slots:*/colliding_nodes:*/numbers_in_nodes)
  bubble_link_gtest(safety_tests_on_posix safety_tests ${filter} posix_kernel bubble::bubble)
  bubble_link_gtest(table_tests_on_posix table_tests heap.*:*DeathTest.*:service.*/node_buckets posix_kernel bubble::bubble)
endif()

add_test(NAME misuse_messages
         COMMAND ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER} -DINCLUDE=${PROJECT_SOURCE_DIR}/include
                 -DWORK=${CMAKE_CURRENT_BINARY_DIR}/misuse -P ${CMAKE_CURRENT_SOURCE_DIR}/misuse/check.cmake)
set_tests_properties(misuse_messages PROPERTIES LABELS native)
