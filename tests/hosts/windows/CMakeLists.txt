# bubble inside other people's programs on Windows, as a static library and as a DLL.

# Every public header must bear the macros of windows.h, such as `near`.
file(GLOB headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/include/bubble/*.hpp)
list(JOIN headers ">\n#include <" headers)
file(CONFIGURE OUTPUT after_windows_h.cpp CONTENT "#include <windows.h>\n#include <${headers}>\n")
add_library(host_after_windows_h OBJECT ${CMAKE_CURRENT_BINARY_DIR}/after_windows_h.cpp)
target_link_libraries(host_after_windows_h PRIVATE bubble::bubble bubble_warnings)

add_library(host_workload STATIC ../workload.cpp)
target_link_libraries(host_workload PUBLIC Threads::Threads bubble_warnings)

add_executable(host_plugins ../plugins.cpp)
target_link_libraries(host_plugins PRIVATE host_workload)

foreach(library bubble bubble_dll)
  add_library(store_on_${library} OBJECT ../store.cpp)
  target_link_libraries(store_on_${library} PUBLIC ${library} bubble_warnings)
  foreach(copy a b)
    add_library(plugin_${library}_${copy} SHARED)
    target_link_libraries(plugin_${library}_${copy} PRIVATE store_on_${library})
  endforeach()
  get_target_property(type ${library} TYPE)
  add_test(NAME hosts.plugins.${library}
           COMMAND host_plugins local $<TARGET_FILE_NAME:plugin_${library}_a> $<TARGET_FILE_NAME:plugin_${library}_b>
                   $<$<STREQUAL:${type},SHARED_LIBRARY>:unloads>
           COMMAND_EXPAND_LISTS)

  add_executable(host_process_on_${library} process.cpp)
  target_link_libraries(host_process_on_${library} PRIVATE ${library} bubble_warnings)
  foreach(case fences last_error native_threads thread_local_destructors fibers pages refused_memory)
    add_test(NAME hosts.${case}.${library} COMMAND host_process_on_${library} ${case})
  endforeach()
endforeach()
add_test(NAME hosts.plugins.mixed
         COMMAND host_plugins local $<TARGET_FILE_NAME:plugin_bubble_dll_a> $<TARGET_FILE_NAME:plugin_bubble_a>)
add_test(NAME hosts.plugins.late_slots
         COMMAND host_plugins late_slots $<TARGET_FILE_NAME:plugin_bubble_a> $<TARGET_FILE_NAME:plugin_bubble_dll_a>)

if(CMAKE_CROSSCOMPILING) # the script needs a POSIX system's tools
  add_test(NAME demo.word_count
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/../word_count.sh ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:word_count>)
endif()
