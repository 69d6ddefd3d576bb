add_executable(bubble_papers counts.cpp main.cpp subject.cpp ../harness/team.cpp)
target_include_directories(bubble_papers PRIVATE ..)
target_link_libraries(bubble_papers PRIVATE bubble_stepping bubble_warnings)

foreach(experiment thresholds bubble_up parallel)
  add_test(NAME papers.${experiment} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${PROJECT_BINARY_DIR} quick ${experiment}
    --jobs 1 --verbose --program $<TARGET_FILE:bubble_papers>)
endforeach()
