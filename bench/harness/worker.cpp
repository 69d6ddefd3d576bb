// bubble_worker: keeps one map alive, and runs a turn of a row for each line of its input.
#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <optional>
#include <sstream>

#include "../../stress/common/number.hpp"
#include "harness/rows.hpp"

namespace bench {
namespace {

template <class T>
using choices = std::map<std::string, T>;

choices<factory>& maps() {
  static choices<factory> enrolled;
  return enrolled;
}

const choices<shape> shapes{{"integer", shape::integer}, {"record", shape::record}, {"shared", shape::shared},
                            {"name", shape::name},       {"path", shape::path},     {"pairs", shape::pairs}};

const choices<steady_row> steady_rows{
    {"hit", {.what = operation::find}},
    {"miss", {.what = operation::find, .generation = absent}},
    {"serial", {.what = operation::serial}},
    {"find_many", {.what = operation::find_many}},
    {"update", {.what = operation::update}},
    {"batch", {.what = operation::batch}},
    {"mixed", {.what = operation::mixed}},
    {"churn", {.what = operation::churn}},
    {"zipf0", {.what = operation::find, .skew = distribution::zipf}},
    {"zipf5", {.what = operation::blend, .skew = distribution::zipf, .write_percent = 5}},
    {"zipf50", {.what = operation::blend, .skew = distribution::zipf, .write_percent = 50}},
};

const choices<figures (*)(trial&, double)> other_rows{
    {"scan", measure_scan},       {"grow", measure_grow},     {"insert", measure_insert},   {"count", measure_count},
    {"bytes", measure_bytes},     {"growth", measure_growth}, {"latency", measure_latency},
#ifdef BENCH_SHARING
    {"sharing", measure_sharing},
#endif
};

template <class T>
std::string names(const choices<T>& among) {
  std::string list;
  for (const auto& choice : among) {
    list += " " + choice.first;
  }
  return list;
}

template <class T>
T choose(const std::string& name, const choices<T>& among, const std::string& other_names = "") {
  const auto found = among.find(name);
  if (found == among.end()) {
    throw std::invalid_argument("'" + name + "' is not one of:" + other_names + names(among));
  }
  return found->second;
}

void print_usage() {
  std::cout
      << "usage: bubble_worker MAP small|huge SHAPE/SIZE/FILL/THREADS\n"
         "  e.g. echo hit 1 | bubble_worker bubble small record/1000/reserved/2\n"
         "FILL is reserved, grown or fixed. Each line of input is ROW SECONDS, which runs one turn, or 'finish',\n"
         "which makes the checks that end a row. The answer is one line of names and figures.\n"
      << "maps:" << names(maps()) << "\nshapes:" << names(shapes) << "\nrows:" << names(steady_rows)
      << names(other_rows) << '\n';
}

trial configure(const std::string& map, const std::string& pages, std::string setting) {
  require(std::ranges::count(setting, '/') == 3, "the last argument must be SHAPE/SIZE/FILL/THREADS");
  std::ranges::replace(setting, '/', ' ');
  std::string entries, keys, fill, threads;
  std::istringstream(setting) >> entries >> keys >> fill >> threads;
  const auto size = stress::read_number<std::uint32_t>("SIZE", keys, 100, 1'000'000'000);
  const bool reserved = choose<bool>(fill, {{"reserved", true}, {"fixed", true}, {"grown", false}});
  require(fill != "fixed" || map == "bubble" || map == "string_key", "only bubble and string_key can be fixed");
  return {.make = choose(map, maps()),
          .settings = {.entries = choose(entries, shapes),
                       .capacity = reserved ? size : 0,
                       .growable = fill != "fixed",
                       .huge_pages = choose<bool>(pages, {{"small", false}, {"huge", true}})},
          .size = size,
          // Each thread needs a key of its own to replace, and half the keys may have to stay.
          .threads = *new team(stress::read_number("THREADS", threads, 1U, size / 2))};
}

void serve(trial& on) {
  std::optional<steady_load> load;
  std::string current;
  for (std::string line; std::getline(std::cin, line);) {
    std::string row, duration;
    std::istringstream(line) >> row >> duration;
    if (load && row != current) {
      load->finish();
      load.reset();
    }
    current = row;
    if (row != "finish") {
      const double seconds = stress::read_number("SECONDS", duration, 0.0001, 3600.0);
      if (!load && steady_rows.contains(row)) {
        load.emplace(on, steady_rows.at(row));
      }
      const figures result = load ? load->turn(seconds) : choose(row, other_rows, names(steady_rows))(on, seconds);
      for (const auto& [name, value] : result) {
        std::cout << name << ' ' << value << ' ';
      }
    }
    std::cout << std::endl;
  }
  if (load) {
    load->finish();
  }
}

}  // namespace

bool enrol(const char* name, factory make) noexcept { return maps().emplace(name, make).second; }

}  // namespace bench

int main(int argc, char** argv) {
  if (argc != 4) {
    bench::print_usage();
    return argc == 2 && std::string(argv[1]) == "--help" ? 0 : 2;
  }
  try {
    bench::trial on = bench::configure(argv[1], argv[2], argv[3]);
    bench::serve(on);
    std::_Exit(EXIT_SUCCESS);  // freeing millions of nodes one by one would take longer than the rows did
  } catch (const std::exception& error) {
    bench::die(error);
  }
}
