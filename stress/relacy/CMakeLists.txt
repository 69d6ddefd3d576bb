if(BUBBLE_SANITIZE) # Relacy's threads are fibers, and the checks use ThreadSanitizer's hooks themselves
  return()
endif()

find_path(BUBBLE_RELACY_INCLUDE_DIR relacy/relacy.hpp)
if(NOT BUBBLE_RELACY_INCLUDE_DIR)
  message(FATAL_ERROR "The checks need Relacy. On Debian or Ubuntu: apt-get install relacy-dev")
endif()

# The scenarios are compiled in, so that the program runs from anywhere.
file(GLOB scenario_files CONFIGURE_DEPENDS scenarios/*.txt)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scenario_files})
set(literals "")
foreach(file IN LISTS scenario_files)
  file(READ ${file} text)
  string(APPEND literals "R\"text(${text})text\",\n")
endforeach()
file(CONFIGURE OUTPUT scenarios.inc CONTENT "@literals@" @ONLY)

# All that does not see the library. stress/mutants links it too.
add_library(bubble_relacy_checks STATIC
  main.cpp notation.cpp random_scenario.cpp trial.cpp $<TARGET_OBJECTS:stress_arguments>
  simulator/heap.cpp simulator/search.cpp simulator/simulator.cpp)
target_include_directories(bubble_relacy_checks PUBLIC ${PROJECT_SOURCE_DIR}/include PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(bubble_relacy_checks SYSTEM PRIVATE ${BUBBLE_RELACY_INCLUDE_DIR})
target_link_libraries(bubble_relacy_checks PUBLIC bubble_warnings event_names)
target_compile_options(bubble_relacy_checks PRIVATE -U_FORTIFY_SOURCE) # it forbids longjmp between fibers
set_property(SOURCE main.cpp notation.cpp PROPERTY COMPILE_OPTIONS -O0) # they run once

set(shipped ${BUBBLE_CORE_SOURCES})
list(FILTER shipped EXCLUDE REGEX "/(runtime|pool|platform/[a-z_]+|string_hash|version|memory_usage)\\.cpp$")
set(models library/parts.cpp library/real_subject.cpp library/runtime_model.cpp library/toy_subjects.cpp)
add_library(bubble_simulated OBJECT ${shipped})
bubble_compile_together(bubble_simulated)
set_target_properties(bubble_simulated PROPERTIES EXPORT_COMPILE_COMMANDS OFF) # these sources are linted once
target_include_directories(bubble_simulated PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(bubble_simulated PUBLIC bubble_relacy_checks)
target_compile_definitions(bubble_simulated PUBLIC BUBBLE_ATOMICS="${CMAKE_CURRENT_SOURCE_DIR}/library/simulated_atomics.hpp")
# See simulator/heap.cpp for the sanitizer. Forced inlining would only slow the compiler.
target_compile_options(bubble_simulated PUBLIC -O1 -fsanitize=thread -Dalways_inline=)
add_executable(bubble_relacy ${models})
target_link_libraries(bubble_relacy PRIVATE bubble_simulated)
# For stress/mutants, which builds a changed copy of the same sources.
file(GENERATE OUTPUT sources.txt CONTENT "$<JOIN:${shipped};${models},\n>\n")

add_test(NAME relacy COMMAND bubble_relacy)
set_tests_properties(relacy PROPERTIES COST 60) # the longest test starts first

# Only that each patch still applies; running the mutants takes minutes.
add_test(NAME mutants_apply COMMAND ${PROJECT_SOURCE_DIR}/stress/mutants/run.py ${PROJECT_BINARY_DIR} --list)
