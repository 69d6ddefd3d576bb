find_package(benchmark QUIET)
find_path(BENCH_XXHASH_DIR xxhash.h)
if(NOT benchmark_FOUND OR NOT BENCH_XXHASH_DIR)
  message(STATUS "bench: skipped, since it needs libbenchmark-dev and libxxhash-dev")
  return()
endif()

find_library(BUBBLE_CDS_LIBRARY cds REQUIRED)
add_executable(bubble_bench
  harness/keys.cpp harness/latency.cpp harness/main.cpp harness/memory.cpp harness/team.cpp
  harness/throughput.cpp maps/bubble.cpp maps/libcds.cpp maps/locking.cpp maps/probing.cpp maps/string_key.cpp)
target_include_directories(bubble_bench PRIVATE .)
target_include_directories(bubble_bench SYSTEM PRIVATE ${BENCH_XXHASH_DIR} ${BUBBLE_CDS_INCLUDE_DIR})
target_link_libraries(bubble_bench PRIVATE
  bubble::bubble bubble_warnings benchmark::benchmark ${BUBBLE_CDS_LIBRARY} Threads::Threads)
# What a user's build has, whatever the build type. -g1 keeps line numbers for profiles.
target_compile_options(bubble_bench PRIVATE -O2 -g1)
target_compile_definitions(bubble_bench PRIVATE
  NDEBUG BENCH_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")

# Adds SOURCES, built against INCLUDE and LINK, if the variable named by FOUND is true.
function(bench_optional name package)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "FOUND" "SOURCES;INCLUDE;LINK;DEFINE")
  if(NOT ${arg_FOUND})
    message(STATUS "bench: skipping ${name}, which needs ${package}")
    return()
  endif()
  target_sources(bubble_bench PRIVATE ${arg_SOURCES})
  target_include_directories(bubble_bench SYSTEM PRIVATE ${arg_INCLUDE})
  target_link_libraries(bubble_bench PRIVATE ${arg_LINK})
  target_compile_definitions(bubble_bench PRIVATE ${arg_DEFINE})
endfunction()

find_package(TBB 2021 QUIET COMPONENTS tbb tbbmalloc)
bench_optional(tbb libtbb-dev FOUND TBB_FOUND SOURCES maps/tbb.cpp LINK TBB::tbb TBB::tbbmalloc)

find_path(BENCH_CUCKOO_DIR libcuckoo/cuckoohash_map.hh)
bench_optional(libcuckoo libcuckoo-dev
  FOUND BENCH_CUCKOO_DIR SOURCES maps/libcuckoo.cpp INCLUDE ${BENCH_CUCKOO_DIR})

find_path(BENCH_XENIUM_DIR xenium/vyukov_hash_map.hpp)
bench_optional(xenium libxenium-dev
  FOUND BENCH_XENIUM_DIR SOURCES maps/xenium.cpp INCLUDE ${BENCH_XENIUM_DIR})

find_path(BENCH_BOOST_DIR boost/unordered/unordered_flat_map.hpp)
bench_optional("sharded and unsynchronised" "Boost 1.81 or later"
  FOUND BENCH_BOOST_DIR SOURCES maps/boost.cpp INCLUDE ${BENCH_BOOST_DIR})

if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  find_package(zydis 4 QUIET)
endif()
bench_optional(sharing "x86-64 and libzydis-dev 4" FOUND zydis_FOUND
  SOURCES harness/sharing.cpp harness/stepper.cpp LINK Zydis::Zydis DEFINE BENCH_SHARING)

add_test(NAME bench.smoke COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${PROJECT_BINARY_DIR} smoke
  --program $<TARGET_FILE:bubble_bench>)
set_tests_properties(bench.smoke PROPERTIES LABELS native)
