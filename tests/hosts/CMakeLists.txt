# bubble inside other people's programs and builds. The map is instantiated once, in store.cpp, for most of them.

function(add_host name source)
  add_executable(host_${name} ${source})
  target_link_libraries(host_${name} PRIVATE host_workload bubble_warnings ${ARGN})
endfunction()

add_library(host_workload STATIC workload.cpp)
target_link_libraries(host_workload PUBLIC Threads::Threads ${CMAKE_DL_LIBS} PRIVATE bubble_warnings)

add_library(host_store OBJECT store.cpp)
target_include_directories(host_store PRIVATE ${PROJECT_SOURCE_DIR}/include)
# Unique symbols would stop dlclose from unloading anything, and so hide what the plugin tests look for.
target_compile_options(host_store PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
target_link_libraries(host_store PRIVATE bubble_warnings)
set_target_properties(host_store PROPERTIES
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON)

# Three ways for a module to get the library: a static copy that it exports, one that it hides, and a shared library.
bubble_add_library(host_exported STATIC $<TARGET_OBJECTS:bubble>)
bubble_add_library(host_hidden STATIC $<TARGET_OBJECTS:bubble>)
bubble_add_library(host_shared SHARED $<TARGET_OBJECTS:bubble>)
target_link_options(host_hidden INTERFACE LINKER:--exclude-libs,ALL)

add_host(plugins plugins.cpp)

# With this flag, which some distributions set, copies share the library's variables but not its functions.
bubble_add_library(host_symbolic STATIC $<TARGET_OBJECTS:bubble>)
target_link_options(host_symbolic INTERFACE LINKER:-Bsymbolic-functions)
foreach(kind exported hidden shared symbolic)
  set_target_properties(host_${kind} PROPERTIES LINKER_LANGUAGE CXX)
  foreach(copy a b)
    add_library(plugin_${kind}_${copy} SHARED)
    target_link_libraries(plugin_${kind}_${copy} PRIVATE host_store host_${kind})
  endforeach()
  foreach(scope local global)
    add_test(NAME hosts.plugins.${kind}.${scope}
             COMMAND host_plugins ${scope} $<TARGET_FILE:plugin_${kind}_a> $<TARGET_FILE:plugin_${kind}_b>
                     $<$<STREQUAL:${kind},shared>:unloads>
             COMMAND_EXPAND_LISTS)
  endforeach()
endforeach()
add_test(NAME hosts.plugins.mixed
         COMMAND host_plugins local $<TARGET_FILE:plugin_shared_a> $<TARGET_FILE:plugin_hidden_a>)

if(TARGET bubble_on_libcds) # each map keeps to the hazard domain that it was built with
  add_library(plugin_libcds SHARED)
  target_link_libraries(plugin_libcds PRIVATE host_store bubble_on_libcds)
  target_link_options(plugin_libcds PRIVATE LINKER:--exclude-libs,ALL)
  add_test(NAME hosts.plugins.two_domains
           COMMAND host_plugins local $<TARGET_FILE:plugin_libcds> $<TARGET_FILE:plugin_hidden_a>)
endif()

add_library(plugin_eager SHARED eager_plugin.cpp)
target_link_libraries(plugin_eager PRIVATE host_store host_hidden bubble_warnings)
add_test(NAME hosts.plugins.eager COMMAND host_plugins local $<TARGET_FILE:plugin_eager> $<TARGET_FILE:plugin_hidden_a>)

add_library(host_linked_main OBJECT linked.cpp)
target_link_libraries(host_linked_main PRIVATE bubble_warnings)
foreach(kind exported hidden shared)
  add_host(linked_${kind} $<TARGET_OBJECTS:host_linked_main> host_store host_${kind} plugin_${kind}_a)
  target_link_options(host_linked_${kind} PRIVATE LINKER:--no-as-needed)
  add_test(NAME hosts.linked.${kind} COMMAND host_linked_${kind})
endforeach()

if(BUBBLE_LIBCXX) # the installed libraries, and the scripts below, are for libstdc++
  return()
endif()

add_library(host_libcds_main OBJECT libcds_host.cpp)
target_include_directories(host_libcds_main SYSTEM PRIVATE ${BUBBLE_CDS_INCLUDE_DIR})
target_link_libraries(host_libcds_main PRIVATE bubble_warnings)
add_host(libcds $<TARGET_OBJECTS:host_libcds_main> host_store bubble::bubble ${BUBBLE_CDS_LIBRARY})
add_host(both_on_libcds $<TARGET_OBJECTS:host_libcds_main> host_store bubble_on_libcds ${BUBBLE_CDS_LIBRARY})
foreach(order host_first bubble_first)
  add_test(NAME hosts.libcds.${order} COMMAND host_libcds ${order} ${BUBBLE_HAZARDS})
  add_test(NAME hosts.libcds.${order}.on_libcds COMMAND host_both_on_libcds ${order} libcds)
endforeach()

# The rest needs the real kernel, or the build machine's own compilers and libraries.
if(CMAKE_CROSSCOMPILING OR BUBBLE_SANITIZE)
  return()
endif()

add_host(fork fork.cpp host_store bubble::bubble)
add_test(NAME hosts.fork COMMAND host_fork)

add_host(process process.cpp bubble::bubble)
target_compile_options(host_process PRIVATE -O0)
foreach(case cancelled any_name huge_pages huge_table)
  add_test(NAME hosts.process.${case} COMMAND host_process ${case})
  set_tests_properties(hosts.process.${case} PROPERTIES SKIP_RETURN_CODE 77 DISABLED ${BUBBLE_POSIX_ONLY})
endforeach()

add_host(resident resident.cpp bubble::bubble)
target_compile_definitions(host_resident PRIVATE always_inline=) # speed is not its subject
target_compile_options(host_resident PRIVATE -Og)
foreach(case record uuid name string_key producer_and_consumer short_lived_writers bursts_of_handles
             shrinking_in_steps long_keys one_record ten_records one_pair ten_pairs)
  add_test(NAME hosts.resident.${case} COMMAND host_resident ${case})
endforeach()

add_subdirectory(memory)

add_host(sandbox sandbox.cpp host_store bubble::bubble)
foreach(when at_start before during idle)
  add_test(NAME hosts.membarrier_refused.${when} COMMAND host_sandbox ${when})
  set_tests_properties(hosts.membarrier_refused.${when} PROPERTIES SKIP_RETURN_CODE 77)
endforeach()

find_package(TBB REQUIRED)
add_host(tbb tbb_host.cpp host_store bubble::bubble TBB::tbb)
add_test(NAME hosts.tbb COMMAND host_tbb)

find_program(BUBBLE_GDB gdb)
add_executable(host_gdb_subject gdb_subject.cpp)
target_link_libraries(host_gdb_subject PRIVATE bubble::bubble bubble_warnings)
target_compile_options(host_gdb_subject PRIVATE -O0 -g $<$<CXX_COMPILER_ID:Clang>:-fstandalone-debug>)
add_test(NAME gdb.printers COMMAND ${BUBBLE_GDB} -nx -batch -x ${PROJECT_SOURCE_DIR}/src/gdb/bubble_printers.py
                                   -x ${CMAKE_CURRENT_SOURCE_DIR}/gdb_check.py $<TARGET_FILE:host_gdb_subject>)
set_tests_properties(gdb.printers PROPERTIES SKIP_RETURN_CODE 77)

function(add_script_test name script)
  add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT CXX=${CMAKE_CXX_COMPILER})
endfunction()

add_script_test(demo.word_count word_count.sh $<TARGET_FILE:word_count>)
add_executable(word_count_on_libcds $<TARGET_OBJECTS:word_count>)
target_link_libraries(word_count_on_libcds PRIVATE bubble_on_libcds)
add_script_test(demo.word_count.on_libcds word_count.sh $<TARGET_FILE:word_count_on_libcds>)

foreach(way find_package pkg_config fetch_content add_subdirectory library_alone other_libcds deb tarball)
  add_script_test(packaging.${way} packaging.sh ${way} ${PROJECT_BINARY_DIR} ${PROJECT_VERSION})
endforeach()
# Each of these writes the install manifest of this build directory.
set_tests_properties(packaging.find_package packaging.pkg_config packaging.deb packaging.tarball
                     PROPERTIES RESOURCE_LOCK install)

# add_compiler_test(SCRIPT COMPILER [FLAG]): each is run with the compilers that are likeliest to differ on it.
find_program(BUBBLE_GCC g++)
find_program(BUBBLE_CLANG NAMES clang++-19 clang++)
find_program(BUBBLE_OLDEST_CLANG clang++-14)
function(add_compiler_test script compiler)
  string(TOLOWER hosts.${script}.${compiler}${ARGN} name)
  add_script_test(${name} ${script}.sh ${BUBBLE_${compiler}} ${ARGN} $<TARGET_FILE:host_exported>)
  if(NOT BUBBLE_${compiler})
    set_tests_properties(${name} PROPERTIES DISABLED ON) # ctest lists it as not run
  endif()
endfunction()

foreach(compiler GCC CLANG OLDEST_CLANG)
  add_compiler_test(headers ${compiler})
  add_compiler_test(assembly ${compiler})
endforeach()
add_compiler_test(tsan_user GCC -O2)
add_compiler_test(tsan_user CLANG -O0)
add_compiler_test(fibers GCC -fPIE)
add_compiler_test(fibers CLANG -fPIC)
add_compiler_test(no_exceptions OLDEST_CLANG)
add_compiler_test(leaks GCC)

# The scripts compile these themselves. The target only puts them in the compile database, for clang-tidy.
add_library(host_script_sources OBJECT EXCLUDE_FROM_ALL assembly.cpp fibers.cpp leaks.cpp no_exceptions.cpp tsan_user.cpp consumer/main.cpp)
target_link_libraries(host_script_sources PRIVATE bubble::bubble bubble_warnings)
