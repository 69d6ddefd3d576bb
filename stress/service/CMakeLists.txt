# Resident memory means nothing under an emulator or a sanitizer, and oneTBB is built for libstdc++.
if(CMAKE_CROSSCOMPILING OR BUBBLE_SANITIZE OR BUBBLE_LIBCXX)
  return()
endif()

find_package(TBB REQUIRED)

# The memory tests of tests/hosts use these maps too. These flags take the least time to compile and run.
add_library(service_stores STATIC store.cpp)
target_link_libraries(service_stores PUBLIC bubble::bubble PRIVATE TBB::tbb bubble_warnings)
target_compile_definitions(service_stores PRIVATE always_inline=)
target_compile_options(service_stores PRIVATE -Og)

add_executable(service_soak main.cpp service.cpp)
target_link_libraries(service_soak PRIVATE service_stores stress_arguments)
target_compile_options(service_soak PRIVATE -O0)
set_target_properties(service_soak PROPERTIES UNITY_BUILD ON)

# Leaving out the timer is the harder case, since every table then keeps the size of its peak.
add_test(NAME service_soak COMMAND service_soak --minutes 0 --maps 24 --peak 16000 --no-timer)
