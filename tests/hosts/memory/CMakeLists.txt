# The maps come compiled from stress/service. The rest is one unoptimised unit, since headers take most of its time.
add_executable(host_memory exhaustion.cpp footprint.cpp growth.cpp interposed.cpp main.cpp system_calls.cpp usage.cpp)
target_link_libraries(host_memory PRIVATE service_stores bubble_warnings ${CMAKE_DL_LIBS})
target_compile_definitions(host_memory PRIVATE always_inline=)
target_compile_options(host_memory PRIVATE -O0)
set_target_properties(host_memory PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

function(add_memory_tests group)
  foreach(case IN LISTS ARGN)
    add_test(NAME hosts.memory.${group}.${case} COMMAND host_memory ${group}.${case})
    set_tests_properties(hosts.memory.${group}.${case} PROPERTIES SKIP_RETURN_CODE 77 DISABLED ${BUBBLE_POSIX_ONLY})
  endforeach()
endfunction()

add_memory_tests(exhaustion
  each_mapping map hash_map three_handles thousand_handles equal_hashes.map equal_hashes.hash_map)
add_memory_tests(footprint
  shrink_on_one_thread.map shrink_on_one_thread.hash_map shrink_beside_writers.map shrink_beside_writers.hash_map
  peaks.map peaks.hash_map mappings.map mappings.hash_map
  drifting_lengths kept_handles handles_of_exited_threads)
add_memory_tests(growth map hash_map)
add_memory_tests(system_calls fences.plain_values fences.destructors fences.hash_map small_maps)
add_memory_tests(usage map hash_map scattered_nodes.map scattered_nodes.hash_map retired_nodes beside_writers)
