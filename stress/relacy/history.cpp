#include "history.hpp"

#include <algorithm>
#include <span>

namespace check {
namespace {

/// The key's value after the step; 0 for none.
u64 value_after(const step& done, u64 before) {
  switch (done.what) {
    case verb::insert:
      return before == 0 ? done.written : before;
    case verb::update:
      return before == 0 ? 0 : done.written;
    case verb::assign:
      return done.written;
    case verb::erase:
    case verb::extract:
      return 0;
    default:
      return before;
  }
}

/// Tries each of `rest` as the next step. A key has few, so nothing is remembered.
bool extends(std::span<const step*> rest, u64 value) {
  for (const step*& candidate : rest) {
    const step& next = *candidate;
    const auto precedes = [&](const step* other) { return other != &next && other->end.happens_before(next.begin); };
    if (next.seen.present == (value != 0) && (value == 0 || next.seen.value == 0 || next.seen.value == value) &&
        std::ranges::none_of(rest, precedes)) {
      std::swap(rest.front(), candidate);
      const bool found = extends(rest.subspan(1), value_after(next, value));
      std::swap(rest.front(), candidate);
      if (found) {
        return true;
      }
    }
  }
  return rest.empty();
}

}  // namespace

bool linearizable(const std::vector<step>& history, unsigned key) {
  std::vector<const step*> steps;
  steps.reserve(history.size());
  for (const step& each : history) {
    if (each.seen.key == key) {
      steps.push_back(&each);
    }
  }
  return extends(steps, 0);
}

std::string describe(call what) {
  constexpr std::array names{"find",    "insert", "update",  "assign",  "erase",  "extract", "hold",
                             "release", "scan",   "reserve", "migrate", "shrink", "reclaim", "size"};
  static_assert(names.size() == static_cast<std::size_t>(verb::size) + 1);
  return names[static_cast<std::size_t>(what.what)] + ('(' + std::to_string(what.argument) + ')');
}

std::string describe(const std::vector<step>& history, unsigned key) {
  std::string text;
  for (const step& each : history) {
    if (each.seen.key == key) {
      text += "\n  call " + std::to_string(each.written) + ": " + describe({each.what, key}) + " saw ";
      text += !each.seen.present ? "nothing" : each.seen.value == 0 ? "it" : std::to_string(each.seen.value);
    }
  }
  return text;
}

}  // namespace check
