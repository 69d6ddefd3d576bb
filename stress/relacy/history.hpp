#pragma once

// Linearizability, key by key, with happens-before in place of real time.

#include "subject.hpp"

namespace check {

struct step {
  verb what;
  sighting seen;
  u64 written;
  sim::moment begin;
  sim::moment end;
};

/// Whether the steps on `key`, which starts absent, have an order that extends happens-before and in
/// which each sees what the one before it left, and what the writer of that had done before.
bool linearizable(const std::vector<step>& history, unsigned key);

std::string describe(call what);
std::string describe(const std::vector<step>& history, unsigned key);

}  // namespace check
