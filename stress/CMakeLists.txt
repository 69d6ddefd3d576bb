# The names come from the enumeration itself, so a new branch must be reached too.
set(event_header ${PROJECT_SOURCE_DIR}/include/bubble/detail/platform/event.hpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${event_header})
file(STRINGS ${event_header} names REGEX "^  [a-z_]+,")
list(TRANSFORM names REPLACE "^  ([a-z_]+),.*" "\"\\1\"")
list(JOIN names ", " names)
file(CONFIGURE OUTPUT names/event_names.hpp CONTENT [[
#pragma once
#include <array>
#include <bubble/detail/platform/event.hpp>
namespace stress {
inline constexpr std::array event_names{@names@};
static_assert(event_names.size() == static_cast<std::size_t>(bubble::detail::event::count));
}
]])
add_library(event_names INTERFACE)
target_include_directories(event_names INTERFACE ${CMAKE_CURRENT_BINARY_DIR}/names)

add_library(stress_arguments OBJECT common/arguments.cpp)
target_link_libraries(stress_arguments PUBLIC bubble_warnings)

add_subdirectory(histories)
if(NOT BUBBLE_ON_LINUX) # the rest needs its timers, its /proc or glibc
  return()
endif()
add_subdirectory(service)
add_subdirectory(stopped)
if(NOT CMAKE_CROSSCOMPILING) # models say nothing about an emulated processor
  add_subdirectory(model)
  add_subdirectory(relacy)
endif()
