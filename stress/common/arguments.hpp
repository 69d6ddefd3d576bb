#pragma once

#include <string>
#include <variant>
#include <vector>

#include "dice.hpp"

namespace stress {

/// A command-line option: `--name VALUE`, or for a bool `--name`.
struct setting {
  const char* name;
  std::variant<u64*, std::string*, bool*> value;  ///< holds the default
  const char* meaning;
  u64 least = 0;
  u64 most = ~u64{0};
};

/// Exits on --help, and with status 2 on anything that is not one of the settings.
void read_arguments(int argc, char** argv, const std::vector<setting>& settings, const char* epilogue = "");

}  // namespace stress
