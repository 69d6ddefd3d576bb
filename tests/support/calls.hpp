// Every call of the interface beside its meaning on std::unordered_map. Tests that must hold of all
// calls loop over this list.
#pragma once

#include <span>
#include <string_view>
#include <unordered_map>

#include "support/any_map.hpp"

namespace bubble::test {

using model = std::unordered_map<word, word>;

// Both functions take a key and an operand, and fold all that the caller can observe into one number.
struct call {
  const char* name;
  word (*on_map)(any_map&, word key, word operand);
  word (*on_model)(model&, word key, word operand);
};

// The linearizable calls, which touch the given key only.
std::span<const call> single_key_calls();
// The calls that are atomic key by key at most.
std::span<const call> whole_map_calls();
std::span<const call> all_calls();
const call& call_named(std::string_view name);

}  // namespace bubble::test
