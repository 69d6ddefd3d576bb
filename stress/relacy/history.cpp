#include "history.hpp"

#include <algorithm>
#include <span>

namespace check {
namespace {

/// The step whose value the key has after `done`; null for none.
const step* writer_after(const step& done, const step* before) {
  switch (done.what) {
    case verb::insert:
    case verb::emplace:
    case verb::obtain:
      return before == nullptr ? &done : before;
    case verb::update:
      return before == nullptr ? nullptr : &done;
    case verb::assign:
    case verb::exchange:
      return &done;
    case verb::toggle:
      return before == nullptr ? &done : nullptr;
    case verb::erase:
    case verb::extract:
      return nullptr;
    default:
      return before;
  }
}

/// Whether `next` may follow `writer`, whose value the key has; null if it is absent.
bool sees(const step& next, const step* writer) {
  if (writer == nullptr) {
    return !next.seen.present;
  }
  return next.seen.present && (next.seen.value == 0 || next.seen.value == writer->written) &&
         writer->begin.happens_before(next.end);
}

/// Tries each of `rest` as the next step. A key has few, so nothing is remembered.
bool extends(std::span<const step*> rest, const step* writer) {
  for (const step*& candidate : rest) {
    const step& next = *candidate;
    const auto precedes = [&](const step* other) { return other != &next && other->end.happens_before(next.begin); };
    if (sees(next, writer) && std::ranges::none_of(rest, precedes)) {
      std::swap(rest.front(), candidate);
      const bool found = extends(rest.subspan(1), writer_after(next, writer));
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
  return extends(steps, nullptr);
}

std::string describe(call what) {
  constexpr std::array names{"find",    "contains", "insert",  "emplace", "obtain", "exchange", "toggle",
                             "update",  "assign",   "erase",   "extract", "hold",   "release",  "scan",
                             "iterate", "reserve",  "migrate", "sweep",   "shrink", "reclaim",  "size"};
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
