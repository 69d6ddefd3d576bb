# One file a behaviour, compiled many at a time: GoogleTest's headers cost more than most files.

find_package(GTest REQUIRED)

# The map's templates are instantiated here, optimised as in a user's program.
add_library(test_support OBJECT support/any_map.cpp support/calls.cpp support/threads.cpp support/user_code.cpp)
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC bubble::bubble bubble_warnings)
set_target_properties(test_support PROPERTIES UNITY_BUILD ON)
if(BUBBLE_SANITIZE STREQUAL "address")
  target_compile_options(test_support PRIVATE -O0) # optimising all the checks takes longer than running them
endif()

# Under a sanitizer or an emulator, a fraction of the repetitions has to do, and one flavour of map for the fallbacks.
set(slowdown 1)
set(fallback_filter *)
if(BUBBLE_SANITIZE OR CMAKE_CROSSCOMPILING)
  set(slowdown 5)
  set(fallback_filter */node_buckets)
endif()
if(BUBBLE_SANITIZE STREQUAL "thread")
  set(slowdown 15)
endif()

# An executable of the tests in the given directories, as one translation unit. The tests only drive the map, so
# optimising them would cost more than it saves.
function(bubble_add_gtest name)
  list(TRANSFORM ARGN APPEND /*_test.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_executable(${name} support/fixture.cpp ${sources})
  target_link_libraries(${name} PRIVATE test_support GTest::gtest_main)
  target_compile_definitions(${name} PRIVATE BUBBLE_TEST_SLOWDOWN=${slowdown})
  target_compile_options(${name} PRIVATE -O0)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  if(NOT BUBBLE_SANITIZE)
    target_link_libraries(${name} PRIVATE test_global_new)
  endif()
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
endfunction()

add_library(test_global_new OBJECT support/global_new.cpp)
target_link_libraries(test_global_new PRIVATE test_support)

bubble_add_gtest(interface_tests interface types)
bubble_add_gtest(table_tests table process)
bubble_add_gtest(safety_tests concurrent lifetime failure)

add_test(NAME safety_tests_on_fallbacks COMMAND safety_tests --gtest_brief=1 --gtest_filter=${fallback_filter})
set_tests_properties(safety_tests_on_fallbacks PROPERTIES ENVIRONMENT BUBBLE_DISABLE=wide_load,membarrier,node_checks)
set_tests_properties(safety_tests safety_tests_on_fallbacks PROPERTIES LABELS sanitize)
add_dependencies(sanitize_targets safety_tests)

add_test(NAME misuse_messages
         COMMAND ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER} -DINCLUDE=${PROJECT_SOURCE_DIR}/include
                 -DWORK=${CMAKE_CURRENT_BINARY_DIR}/misuse -P ${CMAKE_CURRENT_SOURCE_DIR}/misuse/check.cmake)
set_tests_properties(misuse_messages PROPERTIES LABELS native)
