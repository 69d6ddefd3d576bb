#pragma once

// A key is written as its buckets, by choice, and its hand. The setup puts each key into its first free choice.

#include "../scenario.hpp"

namespace check::written {

using enum verb;
using enum event;
using enum sim::preemption;
using bubble::insertion;
using scenarios = std::vector<scenario>;

enum key_name : unsigned { a, b, c, d, e };

struct placed {
  const char* buckets;
  unsigned hand;
};

inline std::vector<u64> keys(std::initializer_list<placed> all) {
  std::vector<u64> words;
  for (const placed& each : all) {
    words.push_back(toy_key(each.buckets, each.hand, static_cast<unsigned>(words.size()) + 1));
  }
  return words;
}

inline std::vector<call> insert_first(unsigned count) {
  std::vector<call> calls;
  while (calls.size() < count) {
    calls.push_back({insert, static_cast<unsigned>(calls.size())});
  }
  return calls;
}

/// Inserting b moves a from its first choice to its second, against the direction of a probe.
inline std::vector<u64> b_evicts_a() { return keys({{"01", 0}, {"00", 1}}); }

}  // namespace check::written
