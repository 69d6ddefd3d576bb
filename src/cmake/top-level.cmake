# Settings for building bubble by itself. A parent project sees none of them.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Tests and benchmarks must see the code that a user's plain -O2 gets.
if(CMAKE_CXX_FLAGS_RELEASE STREQUAL "-O3 -DNDEBUG")
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
endif()

if(WIN32) # a program finds the DLLs that lie beside it
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
if(MINGW) # an unoptimised test has more sections than an ordinary object file can number
  add_compile_options(-Wa,-mbig-obj)
endif()

option(BUBBLE_WERROR "Treat warnings as errors" OFF)
add_library(bubble_warnings INTERFACE)
target_compile_options(bubble_warnings INTERFACE -Wall -Wextra -Wconversion $<$<BOOL:${BUBBLE_WERROR}>:-Werror>)

# Headers take most of the time to compile a file of the library, so a build for a check takes the files together. Those
# that a check may replace stay apart, and so does the table, which is as much work as all the others.
function(bubble_compile_together target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  get_target_property(apart ${target} SOURCES)
  list(FILTER apart INCLUDE REGEX "/(platform|domains)/[a-z_]+[.]cpp$|(word_table|subject)[.]cpp$")
  set_source_files_properties(${apart} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()

option(BUBBLE_LIBCXX "Use clang's libc++" OFF)
set(BUBBLE_LIBCXX_PREFIX "" CACHE PATH "Where libc++ is, if not installed beside clang")
if(BUBBLE_LIBCXX AND BUBBLE_LIBCXX_PREFIX)
  string(APPEND CMAKE_CXX_FLAGS " -nostdinc++ -isystem \"${BUBBLE_LIBCXX_PREFIX}/include/c++/v1\"")
  # RPATH, unlike RUNPATH, also serves the libraries that libc++ needs.
  add_link_options(-stdlib=libc++ -L${BUBBLE_LIBCXX_PREFIX}/lib LINKER:--disable-new-dtags,-rpath,${BUBBLE_LIBCXX_PREFIX}/lib)
elseif(BUBBLE_LIBCXX)
  string(APPEND CMAKE_CXX_FLAGS " -stdlib=libc++")
endif()

set(BUBBLE_SANITIZE "" CACHE STRING "Sanitizer: thread, or address (which includes undefined behaviour)")
if(BUBBLE_SANITIZE)
  if(BUBBLE_SANITIZE STREQUAL "thread")
    set(sanitizer_flags -fsanitize=thread)
  elseif(BUBBLE_SANITIZE STREQUAL "address")
    set(sanitizer_flags -fsanitize=address,undefined -fno-sanitize-recover=all)
  else()
    message(FATAL_ERROR "BUBBLE_SANITIZE is '${BUBBLE_SANITIZE}'; it must be thread, address or empty")
  endif()
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1") # quick to compile, keeps assertions, and gives line numbers in reports
  add_compile_options(${sanitizer_flags} -fno-omit-frame-pointer)
  add_link_options(${sanitizer_flags})
endif()
