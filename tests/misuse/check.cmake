# Each misuse must fail to compile, and say why in its first lines.
# cmake -DCOMPILER=... -DINCLUDE=... -DWORK=... -P check.cmake

set(most_lines 40)
set(compile ${COMPILER} -std=c++20 -I${INCLUDE} -fdiagnostics-color=never)
set(ENV{LC_ALL} C)

# Both compilers pick up the precompiled header by its name.
file(WRITE ${WORK}/prelude.hpp [[
#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_map.hpp>
#include <bubble/concurrent_set.hpp>
#include <bubble/concurrent_unordered_set.hpp>
#include <memory>
#include <mutex>
#include <string>
using bubble::concurrent_map;
using bubble::concurrent_set;
struct point { int x, y, z; };
struct point_hash { std::size_t operator()(const point&) const; };
]])
execute_process(COMMAND ${compile} -x c++-header prelude.hpp -o prelude.hpp.gch WORKING_DIRECTORY ${WORK}
                COMMAND_ERROR_IS_FATAL ANY)

function(try_statements name statements)
  file(WRITE ${WORK}/${name}.cpp "void use() { ${statements}; }\n")
  execute_process(COMMAND ${compile} -fsyntax-only -include prelude.hpp ${name}.cpp WORKING_DIRECTORY ${WORK}
                  RESULT_VARIABLE status ERROR_VARIABLE output)
  set(status ${status} PARENT_SCOPE)
  set(output "${output}" PARENT_SCOPE)
endfunction()

function(misuse name statements reason)
  try_statements(${name} "${statements}")
  string(REGEX MATCHALL "\n" newlines "${output}")
  list(LENGTH newlines lines)
  message(STATUS "${name}: ${lines} lines")
  if(status EQUAL 0)
    message(SEND_ERROR "${name} compiles")
  elseif(NOT output MATCHES "(error|note): [^\n]*(${reason})")
    message(SEND_ERROR "${name} does not say '${reason}':\n${output}")
  elseif(lines GREATER most_lines)
    message(SEND_ERROR "${name} takes more than ${most_lines} lines:\n${output}")
  endif()
endfunction()

try_statements(proper_use "concurrent_map<int, int> m; m.insert(1, 2)")
if(NOT status EQUAL 0)
  message(FATAL_ERROR "proper use does not compile:\n${output}")
endif()

set(integers "concurrent_map<int, int> m")
set(owners "concurrent_map<int, std::unique_ptr<int>> m")

misuse(no_hash "concurrent_map<point, int> m; m.insert(point{}, 1)" "bubble: no hash")
misuse(no_hash_in_a_set "concurrent_set<point> s; s.insert(point{})" "bubble: no hash")
misuse(no_hash_when_unordered "struct id { bool operator==(const id&) const = default; }; bubble::concurrent_unordered_set<id> s; s.insert(id{})" "bubble: no hash")
misuse(no_equality "concurrent_map<point, int, point_hash> m; m.insert(point{}, 1)" "bubble: no equality")
misuse(incomplete_key "struct later; concurrent_map<later, int>* m = nullptr; m->size()" "bubble: the key type must be complete")
misuse(not_a_hash_compare "bubble::concurrent_hash_map<point, int, point_hash> m" "bubble: HashCompare")
misuse(string_key_under_a_lock "bubble::concurrent_hash_map<bubble::string_key, int> m" "bubble: this map would keep only")
misuse(reference_value "concurrent_map<int, int&> m" "bubble: the value type")
misuse(const_key "concurrent_map<const std::string, int> m" "bubble: the key type")
misuse(not_a_layout "concurrent_map<int, int, std::hash<int>, std::equal_to<>, std::allocator<int>, int> m"
       "bubble: Layout")
misuse(copy_of_a_map "${owners}; auto copy = m" "deleted")
misuse(key_of_another_type "${integers}; m.erase(\"one\")" "can_look_up|conversion")
misuse(find_cannot_copy "${owners}; m.find(1)" "copy_constructible")
misuse(fetch_add_cannot_add "concurrent_map<int, point> m; m.fetch_add(1, point{})" "addable")
misuse(visit_writes "${integers}; m.visit(1, [](int& value) { ++value; })" "invocable")
misuse(update_returns_nothing "${integers}; m.update(1, [](int) {})" "updater")
misuse(for_each_takes_a_pair "${integers}; m.for_each([](std::pair<int, int>) {})" "invocable")
misuse(find_is_no_iterator "${integers}; (void)(m.find(1) != m.end())" "bubble: find.. returns a std::optional")
misuse(write_through_a_handle "${integers}; *m.get(1) = 2" "read-only|const")

# Only some compilers can be told that a reference dies with its handle.
try_statements(has_lifetimebound "static_assert(__has_cpp_attribute(clang::lifetimebound))")
if(status EQUAL 0)
  list(APPEND compile -Werror)
  misuse(dangling_value "${owners}; const auto& value = *m.get(1); (void)value" "will be destroyed")
  misuse(dangling_copy "${integers}; const auto& value = *m.get(1); (void)value" "will be destroyed")
  misuse(dangling_key "bubble::concurrent_set<int> s; const auto& key = *s.get(1); (void)key" "will be destroyed")
  misuse(dangling_entry "${integers}; const auto& entry = *m.begin(); (void)entry" "will be destroyed")
endif()
