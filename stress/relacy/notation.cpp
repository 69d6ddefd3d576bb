// Reads scenarios/*.txt, in which a scenario is a heading and indented lines, and # begins a comment:
//
//   find_vs_eviction: keys=01/0,00/1 bound=2
//     insert a => insert b | find a, find b
//     reaches found_in_hand hand_changed
//
// The heading sets fields of `scenario` and of its options; a flag's name sets it, and !name clears it. A heading named
// `all` sets them for the rest of its file. The calls before => are the setup, and | parts the threads.
//
// Keys are named a, b, c and so on, and each is written as its buckets, by choice, and its hand; or as the name of an
// earlier key whose hash it shares. The setup puts each key into its first free choice. So above, inserting b moves a
// from its first choice to its second, against the direction of a probe.

#include <algorithm>
#include <bubble/detail/hashing/mix.hpp>
#include <bubble/layout.hpp>
#include <map>

#include "../common/number.hpp"
#include "event_names.hpp"
#include "scenario.hpp"

namespace check {
namespace {

/// Each part starts at its first character that is not a space.
std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream in(text);
  for (std::string part; std::getline(in >> std::ws, part, separator);) {
    parts.push_back(part);
  }
  return parts;
}

/// The enumerator whose name stands at its place in `names`.
template <class Enum>
  requires std::is_enum_v<Enum>
Enum named(const std::string& name, const std::ranges::range auto& names) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) {
    throw std::invalid_argument("'" + name + "' means nothing here");
  }
  return static_cast<Enum>(found - names.begin());
}

/// A number, or a key's name.
unsigned number(const std::string& text) {
  return text.size() == 1 && text[0] >= 'a' ? static_cast<unsigned>(text[0] - 'a')
                                            : stress::read_number<unsigned>("a value", text);
}

/// "buckets/hand", perhaps with "/tag". In the real layout's smallest table: the next word with those two buckets.
u64 read_key(const scenario& plan, const std::string& text, u64& tried) {
  const std::vector<std::string> parts = split(text, '/');
  if (plan.map != map_kind::cache_line) {
    const auto tag = parts.size() > 2 ? number(parts[2]) : static_cast<unsigned>(plan.keys.size()) + 1;
    return parts.size() == 1 ? plan.keys.at(number(text)) : toy_key(parts[0], number(parts[1]), tag);
  }
  using layout = bubble::cache_line_buckets;
  const auto digit = [size = bubble::detail::table_geometry::of(plan.slots / layout::limits.ways)](u64 word,
                                                                                                   unsigned choice) {
    return static_cast<char>('0' + layout::bucket_of(word, choice, size));
  };
  for (;;) {
    if (const u64 word = bubble::detail::mix(++tried, 0);
        digit(word, 0) == text.at(0) && digit(word, 1) == text.at(1)) {
      return word;
    }
  }
}

void set_field(scenario& plan, const std::string& text) {
  bubble::options& given = plan.options;
  const std::map<std::string, bool*> flags{{"clocked", &plan.clocked},
                                           {"checks_load", &plan.checks_load},
                                           {"full_fences", &plan.full_fences},
                                           {"wide_loads", &plan.wide_loads},
                                           {"one_stripe", &plan.one_stripe},
                                           {"may_refuse", &plan.may_refuse},
                                           {"one_value", &plan.one_value},
                                           {"reenters", &plan.reenters},
                                           {"bulk_extracts", &plan.bulk_extracts},
                                           {"disturbs_scans", &plan.disturbs_scans},
                                           {"idle_bags", &plan.idle_bags},
                                           {"busy_stripes", &plan.busy_stripes},
                                           {"is_drawn", &plan.is_drawn},
                                           {"start_in_order", &plan.start_in_order},
                                           {"growable", &given.growable},
                                           {"look_ahead", &given.look_ahead}};
  const std::map<std::string, unsigned*> counts{{"slots", &plan.slots},
                                                {"review_period", &plan.review_period},
                                                {"fence_period", &plan.fence_period},
                                                {"most_garbage", &plan.most_garbage},
                                                {"bound", &plan.bound},
                                                {"deep_bound", &plan.deep_bound},
                                                {"weight", &plan.weight}};
  const std::map<std::string, std::optional<unsigned>*> options{
      {"d", &given.d}, {"d_core", &given.d_core}, {"max_walk", &given.max_walk}, {"hands", &given.hands}};
  const std::string name = text.substr(0, text.find('='));
  const std::string value = text.substr(std::min(name.size() + 1, text.size()));
  if (const auto flag = flags.find(text.substr(text[0] == '!' ? 1 : 0)); flag != flags.end()) {
    *flag->second = text[0] != '!';
  } else if (counts.contains(name)) {
    *counts.at(name) = number(value);
  } else if (options.contains(name)) {
    *options.at(name) = number(value);
  } else if (name == "map") {
    plan.map = named<map_kind>(value, map_kind_names);
  } else if (name == "policy") {
    given.policy = named<bubble::insertion>(value, split("bubble_up basic_bubble_up random_walk breadth_first", ' '));
  } else if (name == "preempted") {
    for (const std::string& each : split(value, ',')) {
      plan.preempted.push_back(named<sim::preemption>(each, split("anywhere at_writes nowhere", ' ')));
    }
  } else if (u64 tried = 0; name == "keys") {
    plan.keys.clear();
    for (const std::string& each : split(value, ',')) {
      plan.keys.push_back(read_key(plan, each, tried));
    }
  } else {
    throw std::invalid_argument("a scenario has no field '" + name + "'");
  }
}

/// "insert a b" is two inserts.
std::vector<call> read_calls(const std::string& text) {
  std::vector<call> calls;
  for (const std::string& each : split(text, ',')) {
    std::vector<std::string> words = split(each, ' ');
    words.resize(std::max<std::size_t>(words.size(), 2), "0");
    for (std::size_t i = 1; i < words.size(); ++i) {
      calls.push_back({named<verb>(words[0], verb_names), number(words[i])});
    }
  }
  return calls;
}

void read_line(const std::string& line, scenario& common, std::vector<scenario>& all) {
  const std::vector<std::string> words = split(line, ' ');
  if (line[0] != ' ') {
    scenario& plan = words[0] == "all:" ? common : all.emplace_back(common);
    plan.name = line.substr(0, line.find(':'));
    std::for_each(words.begin() + 1, words.end(), [&](const std::string& each) { set_field(plan, each); });
    return;
  }
  scenario& plan = all.at(all.size() - 1);
  if (words[0] == "reaches") {
    std::for_each(words.begin() + 1, words.end(),
                  [&](const std::string& each) { plan.reaches.push_back(named<event>(each, stress::event_names)); });
    return;
  }
  const std::size_t arrow = line.find("=>");
  if (arrow != std::string::npos) {
    plan.setup = read_calls(line.substr(0, arrow));
  }
  for (const std::string& each : split(line.substr(arrow == std::string::npos ? 0 : arrow + 2), '|')) {
    plan.threads.push_back(read_calls(each));
  }
}

}  // namespace

std::vector<scenario> all_scenarios() {
  std::vector<scenario> all;
  for (const char* file : {
#include "scenarios.inc"
       }) {
    std::istringstream lines(file);
    scenario common;
    for (std::string line; std::getline(lines, line);) {
      try {
        line = line.substr(0, line.find('#'));
        split(line, ' ').empty() ? void() : read_line(line, common, all);
      } catch (const std::logic_error& problem) {
        throw std::invalid_argument("in the scenarios' line '" + line + "': " + problem.what());
      }
    }
  }
  return all;
}

}  // namespace check
