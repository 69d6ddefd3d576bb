# The shipped sources, compiled again with a `note` that counts their events.
bubble_add_library(bubble_counting STATIC ${BUBBLE_CORE_SOURCES})
target_include_directories(bubble_counting PUBLIC ..)
target_compile_definitions(bubble_counting PUBLIC BUBBLE_ATOMICS="papers/counting_atomics.hpp")
set_target_properties(bubble_counting PROPERTIES POSITION_INDEPENDENT_CODE OFF EXPORT_COMPILE_COMMANDS OFF)

add_executable(bubble_papers main.cpp subject.cpp ../harness/team.cpp)
target_link_libraries(bubble_papers PRIVATE bubble_counting bubble_warnings)

foreach(experiment thresholds bubble_up parallel)
  add_test(NAME papers.${experiment} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${PROJECT_BINARY_DIR} quick ${experiment}
    --jobs 1 --verbose --program $<TARGET_FILE:bubble_papers>)
endforeach()
