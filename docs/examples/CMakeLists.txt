# Each example checks its own results. The top level defines word_count, which is also the demo.

add_custom_target(examples)
foreach(name quick_start cache counters deduplicate intern accessors migrating session_service save_and_load unordered)
  add_executable(example_${name} ${name}.cpp)
  target_link_libraries(example_${name} PRIVATE bubble::bubble bubble_warnings)
  target_compile_options(example_${name} PRIVATE $<$<AND:$<CONFIG:Release>,$<NOT:$<BOOL:${BUBBLE_SANITIZE}>>>:-O0>) # quicker to compile
  add_dependencies(examples example_${name})
  add_test(NAME example.${name} COMMAND example_${name})
endforeach()

foreach(name cache session_service save_and_load)
  set_tests_properties(example.${name} PROPERTIES LABELS sanitize)
  add_dependencies(sanitize_targets example_${name})
endforeach()

add_test(NAME example.quoted_in_manual COMMAND ${CMAKE_COMMAND} -P ${CMAKE_CURRENT_SOURCE_DIR}/quoted.cmake)
