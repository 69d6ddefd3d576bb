# What does not depend on how the library is built.
add_library(history_checks STATIC campaign.cpp checker.cpp history.cpp recorder.cpp workload.cpp)
if(BUBBLE_ON_LINUX)
  target_sources(history_checks PRIVATE interrupter.cpp)
endif()
target_include_directories(history_checks PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(history_checks PUBLIC bubble_warnings Threads::Threads PRIVATE stress_arguments)

set_property(SOURCE subject.cpp PROPERTY COMPILE_DEFINITIONS always_inline=) # halves the time to compile
add_library(shipped_subjects OBJECT subject.cpp)
target_link_libraries(shipped_subjects PUBLIC history_checks)
if(BUBBLE_SANITIZE STREQUAL "address")
  target_compile_options(shipped_subjects PRIVATE -O0) # optimising would take longer than the test
endif()

add_library(histories_main OBJECT preemption.cpp threads_main.cpp)
target_link_libraries(histories_main PRIVATE history_checks)
add_executable(histories)
add_executable(checker_test checker_test.cpp)
target_link_libraries(histories PRIVATE histories_main shipped_subjects bubble::bubble)
target_link_libraries(checker_test PRIVATE shipped_subjects bubble::bubble)
add_dependencies(sanitize_targets histories)

if(BUBBLE_SANITIZE OR CMAKE_CROSSCOMPILING)
  set(amount --rounds 40 --calls 24000)
else()
  set(amount --rounds 116 --calls 80000)
endif()
if(CMAKE_CROSSCOMPILING)
  list(APPEND amount --threads 16) # qemu-user has 32 timers
endif()
add_test(NAME histories.threads COMMAND histories --seed 1000 ${amount})
add_test(NAME histories.fallbacks COMMAND histories --seed 2000 ${amount})
set_tests_properties(histories.threads histories.fallbacks PROPERTIES LABELS sanitize)
set_tests_properties(histories.fallbacks PROPERTIES ENVIRONMENT BUBBLE_DISABLE=wide_load,membarrier,node_checks)
if(TARGET bubble_on_libcds)
  add_executable(histories_on_libcds)
  target_link_libraries(histories_on_libcds PRIVATE histories_main shipped_subjects bubble_on_libcds)
  add_dependencies(sanitize_targets histories_on_libcds)
  add_test(NAME histories.libcds COMMAND histories_on_libcds --seed 5000 ${amount})
  set_tests_properties(histories.libcds PROPERTIES LABELS sanitize)
endif()
add_test(NAME histories.checker COMMAND checker_test)

if(NOT BUBBLE_ON_LINUX) # the scheduler switches threads with glibc's ucontext
  return()
endif()

# The library again, telling its program of each atomic step and branch. stress/stopped and bench/papers use it too.
bubble_add_library(bubble_stepping STATIC ${BUBBLE_CORE_SOURCES} subject.cpp)
bubble_add_hazards(bubble_stepping builtin)
bubble_compile_together(bubble_stepping)
target_compile_definitions(bubble_stepping PUBLIC "BUBBLE_ATOMICS=\"${CMAKE_CURRENT_SOURCE_DIR}/stepping_atomics.hpp\"")
target_compile_options(bubble_stepping PRIVATE -O1 -UNDEBUG) # its time goes to the scheduler anyway
set_target_properties(bubble_stepping PROPERTIES EXPORT_COMPILE_COMMANDS OFF) # these sources are linted once

add_library(step_scheduler OBJECT scheduler.cpp)
target_include_directories(step_scheduler PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(step_scheduler PUBLIC history_checks bubble_stepping)

add_executable(interleaved_histories interleaved_main.cpp)
target_link_libraries(interleaved_histories PRIVATE step_scheduler event_names)

add_test(NAME histories.interleaved COMMAND interleaved_histories --seed 3000 --rounds 490 --reach 10)
add_test(NAME histories.interleaved_few COMMAND interleaved_histories --seed 4000 --rounds 140 --threads 4)
