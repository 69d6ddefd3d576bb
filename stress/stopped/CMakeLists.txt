# Built on the recorder, the checker and the scheduler of stress/histories.
add_executable(stopped_threads main.cpp stops.cpp trial.cpp)
target_link_libraries(stopped_threads PRIVATE step_scheduler)

add_test(NAME stopped_threads COMMAND stopped_threads --seed 0 --rounds 71 --trials 16)

if(NOT BUBBLE_SANITIZE) # it replaces malloc
  add_executable(stopped_in_malloc in_malloc.cpp)
  target_link_libraries(stopped_in_malloc PRIVATE history_checks bubble::bubble)
  add_test(NAME stopped_in_malloc COMMAND stopped_in_malloc)
  add_test(NAME stopped_in_malloc.control COMMAND stopped_in_malloc --control)
  set_tests_properties(stopped_in_malloc.control PROPERTIES PASS_REGULAR_EXPRESSION "would wait for malloc")
endif()
