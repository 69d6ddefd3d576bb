#include "arguments.hpp"

#include <algorithm>
#include <array>
#include <iostream>

#include "number.hpp"

void stress::read_arguments(int argc, char** argv, const std::vector<setting>& settings, const char* epilogue) try {
  for (int i = 1; i < argc; ++i) {
    const std::string argument = argv[i];
    const std::string name = argument.substr(0, argument.find('='));
    const auto known = std::ranges::find(settings, name, &setting::name);
    if (known == settings.end()) {
      std::ostream& out = name == "--help" ? std::cout : std::cerr;
      out << "usage: " << argv[0] << " [OPTION]...\n";
      for (const setting& each : settings) {
        out << "  " << each.name << std::array{" N", " NAME", ""}.at(each.value.index()) << ": " << each.meaning
            << '\n';
      }
      out << epilogue;
      std::exit(name == "--help" ? 0 : 2);
    }
    if (bool* const* flag = std::get_if<bool*>(&known->value)) {
      **flag = true;
      continue;
    }
    if (name == argument && ++i == argc) {
      throw std::invalid_argument(name + " needs a value");
    }
    const std::string text = name == argument ? argv[i] : argument.substr(name.size() + 1);
    if (u64* const* number = std::get_if<u64*>(&known->value)) {
      **number = read_number(name, text, known->least, known->most);
    } else {
      *std::get<std::string*>(known->value) = text;
    }
  }
} catch (const std::invalid_argument& problem) {
  std::cerr << problem.what() << '\n';
  std::exit(2);
}
