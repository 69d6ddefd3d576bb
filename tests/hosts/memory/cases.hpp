#pragma once

// What the tests of memory have in common.

#include <cstdio>
#include <vector>

#include "../../../stress/service/process.hpp"
#include "../../../stress/service/store.hpp"
#include "../require.hpp"

namespace hosts {

using stress::library;
using stress::mebibyte;
using stress::resident;
using stress::shape;
using stress::store;
using stress::u64;

struct named_case {
  const char* name;
  void (*run)();
};
using case_list = std::vector<named_case>;

case_list exhaustion_cases();
case_list footprint_cases();
case_list growth_cases();
case_list system_calls_cases();
case_list usage_cases();

[[noreturn]] inline void skip(const char* reason) {
  std::puts(reason);
  std::exit(77);
}

inline void require_at_most(const char* what, double measured, double most) {
  std::printf("%s: %.1f, of at most %.1f\n", what, measured, most);
  REQUIRE(measured <= most);
}

inline void insert_keys(store& map, u64 first, u64 count) {
  for (u64 key = first; key < first + count; ++key) REQUIRE(map.insert(key, key));
}

}  // namespace hosts
