// Tests of what the library takes from the system: memory GROUP.CASE. Each case has a process to itself.

#include <cstdio>
#include <string>
#include <utility>

#include "cases.hpp"

int main(int argc, char** argv) {
  using namespace hosts;
  std::setvbuf(stdout, nullptr, _IONBF, 0);  // a failure aborts, which would lose what is buffered
  std::string names;
  for (const auto& [group, cases] :
       {std::pair("exhaustion.", exhaustion_cases()), std::pair("footprint.", footprint_cases()),
        std::pair("growth.", growth_cases()), std::pair("system_calls.", system_calls_cases()),
        std::pair("usage.", usage_cases())}) {
    for (const named_case& each : cases) {
      const std::string name = std::string(group) + each.name;
      if (argc == 2 && name == argv[1]) {
        each.run();
        return 0;
      }
      names.append("  ").append(name).append("\n");
    }
  }
  std::fprintf(stderr, "usage: %s CASE\nThe cases are:\n%s", argv[0], names.c_str());
  return 2;
}
