find_package(benchmark QUIET)
find_path(BENCH_XXHASH_DIR xxhash.h)
if(NOT benchmark_FOUND OR NOT BENCH_XXHASH_DIR)
  message(STATUS "bench: skipped, since it needs libbenchmark-dev and libxxhash-dev")
  return()
endif()

include_directories(.)
link_libraries(bubble_warnings Threads::Threads)
# These are what a user's build has, whatever the build type. -g1 keeps line numbers for profiles.
add_compile_options(-O2 -g1)
add_compile_definitions(NDEBUG)

# The harness and bubble's adapters take only bubble's headers, so that either hazard domain can be linked to them.
add_library(bench_objects OBJECT
  harness/keys.cpp harness/latency.cpp harness/memory.cpp harness/passes.cpp harness/steady.cpp harness/team.cpp
  harness/trial.cpp harness/worker.cpp maps/bubble.cpp maps/locking.cpp maps/string_key.cpp maps/unordered.cpp)
target_include_directories(bench_objects PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_include_directories(bench_objects SYSTEM PRIVATE ${BENCH_XXHASH_DIR})

# Most of a small file's time goes to the standard headers. Each map stays apart, as in a user's build.
set_target_properties(bench_objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(maps/bubble.cpp maps/locking.cpp maps/string_key.cpp maps/unordered.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(bubble_worker)
target_link_libraries(bubble_worker PRIVATE bench_objects bubble::bubble)

add_executable(bubble_bench driver/main.cpp driver/rounds.cpp driver/worker_process.cpp)
target_link_libraries(bubble_bench PRIVATE benchmark::benchmark)
set_target_properties(bubble_bench PROPERTIES UNITY_BUILD ON)
target_compile_options(bubble_bench PRIVATE -O0) # nothing in the driver is timed
target_compile_definitions(bubble_bench PRIVATE BENCH_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
add_dependencies(bubble_bench bubble_worker)

if(TARGET bubble_on_libcds)
  add_executable(bubble_worker_libcds)
  target_link_libraries(bubble_worker_libcds PRIVATE bench_objects bubble_on_libcds)
  add_dependencies(bubble_bench bubble_worker_libcds)
endif()

# Adds SOURCES to the target, built against INCLUDE and LINK, if the variable named by FOUND is true.
function(bench_optional target name package)
  cmake_parse_arguments(PARSE_ARGV 3 arg "" "FOUND" "SOURCES;INCLUDE;LINK;DEFINE")
  if(NOT ${arg_FOUND})
    message(STATUS "bench: skipping ${name}, which needs ${package}")
    return()
  endif()
  target_sources(${target} PRIVATE ${arg_SOURCES})
  target_include_directories(${target} SYSTEM PRIVATE ${arg_INCLUDE})
  target_link_libraries(${target} PUBLIC ${arg_LINK})
  target_compile_definitions(${target} PRIVATE ${arg_DEFINE})
endfunction()

find_package(TBB 2021 QUIET COMPONENTS tbb tbbmalloc)
bench_optional(bubble_worker tbb libtbb-dev FOUND TBB_FOUND SOURCES maps/tbb.cpp LINK TBB::tbb TBB::tbbmalloc)

find_path(BENCH_CUCKOO_DIR libcuckoo/cuckoohash_map.hh)
bench_optional(bubble_worker libcuckoo libcuckoo-dev
  FOUND BENCH_CUCKOO_DIR SOURCES maps/libcuckoo.cpp INCLUDE ${BENCH_CUCKOO_DIR})

find_path(BENCH_BOOST_DIR boost/unordered/unordered_flat_map.hpp)
bench_optional(bubble_worker sharded "Boost 1.81 or later"
  FOUND BENCH_BOOST_DIR SOURCES maps/sharded.cpp INCLUDE ${BENCH_BOOST_DIR})

if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  find_package(zydis 4 QUIET)
endif()
bench_optional(bench_objects sharing "x86-64 and libzydis-dev 4" FOUND zydis_FOUND
  SOURCES harness/sharing.cpp harness/stepper.cpp harness/stopped_clock.cpp
  LINK Zydis::Zydis ${CMAKE_DL_LIBS} DEFINE BENCH_SHARING)

add_test(NAME bench.smoke COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${PROJECT_BINARY_DIR} smoke --no-build)
set_tests_properties(bench.smoke PROPERTIES LABELS native)
