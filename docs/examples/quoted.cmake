# Fails unless every C++ block in the manual is, apart from spacing, a piece of an example.

function(read_squeezed path variable)
  file(READ ${path} text)
  string(REGEX REPLACE "[ \n]+" " " text "${text}")
  set(${variable} "${text}" PARENT_SCOPE)
endfunction()

file(GLOB sources ${CMAKE_CURRENT_LIST_DIR}/*.cpp)
foreach(source IN LISTS sources)
  read_squeezed(${source} text)
  string(APPEND examples "${text}")
endforeach()

foreach(page ../README.md guide.md migrating.md reference.md)
  read_squeezed(${CMAKE_CURRENT_LIST_DIR}/../${page} rest)
  while(rest MATCHES "```cpp ([^`]*) ```(.*)")
    set(rest "${CMAKE_MATCH_2}")
    string(FIND "${examples}" "${CMAKE_MATCH_1}" position)
    if(position EQUAL -1)
      message(SEND_ERROR "${page} shows code that is in no example: ${CMAKE_MATCH_1}")
    endif()
  endwhile()
endforeach()
