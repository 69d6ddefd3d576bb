// The program's input, NAME=VALUE arguments, and its output, a JSON object a line.
#pragma once

#include <cstdio>
#include <initializer_list>
#include <map>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "../../stress/common/number.hpp"

namespace papers {

/// Each setting is taken once, so that what is left over was misspelt or does not apply.
class settings {
 public:
  explicit settings(std::span<char* const> arguments) {
    for (const std::string argument : arguments) {
      const std::size_t equals = argument.find('=');
      if (equals == std::string::npos) {
        throw std::invalid_argument("expected NAME=VALUE, not '" + argument + "'");
      }
      values_[argument.substr(0, equals)] = argument.substr(equals + 1);
    }
  }

  std::optional<std::string> text(const std::string& name) {
    const auto entry = values_.extract(name);
    return entry ? std::optional(entry.mapped()) : std::nullopt;
  }

  template <class Number>
  std::optional<Number> number(const std::string& name) {
    const std::optional<std::string> given = text(name);
    return given ? std::optional(stress::read_number<Number>(name, *given)) : std::nullopt;
  }

  unsigned positive(const std::string& name) {
    const unsigned value = number<unsigned>(name).value_or(0);
    if (value == 0) {
      throw std::invalid_argument(name + " must be given, and above 0");
    }
    return value;
  }

  bool flag(const std::string& name, bool otherwise) { return number<unsigned>(name).value_or(otherwise) != 0; }

  /// Numbers joined by commas.
  std::vector<double> list(const std::string& name) {
    const std::string given = text(name).value_or("") + ',';
    std::vector<double> numbers;
    for (std::size_t from = 0; from < given.size(); from = given.find(',', from) + 1) {
      numbers.push_back(stress::read_number<double>(name, given.substr(from, given.find(',', from) - from)));
    }
    return numbers;
  }

  void require_all_taken() const {
    if (!values_.empty()) {
      throw std::invalid_argument("the setting '" + values_.begin()->first + "' does not apply");
    }
  }

 private:
  std::map<std::string, std::string> values_;
};

struct field {
  template <class Number>
    requires std::is_arithmetic_v<Number>
  field(const char* field_name, Number number) : name(field_name), value(static_cast<double>(number)) {}

  const char* name;
  double value;
};

inline void print_row(std::initializer_list<field> fields) {
  const char* lead = "{";
  for (const field& each : fields) {
    std::printf("%s\"%s\": %.12g", std::exchange(lead, ", "), each.name, each.value);
  }
  std::puts("}");
}

}  // namespace papers
