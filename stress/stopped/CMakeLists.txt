# Built on the recorder, the checker and the scheduler of stress/histories.
add_executable(stopped_threads main.cpp stops.cpp trial.cpp)
target_link_libraries(stopped_threads PRIVATE step_scheduler)

add_test(NAME stopped_threads COMMAND stopped_threads --seed 0 --rounds 111 --trials 16)
