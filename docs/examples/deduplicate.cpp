// Messages that arrive more than once, on any thread, are handled once.

#include <algorithm>
#include <atomic>
#include <bubble/concurrent_set.hpp>
#include <cstdint>
#include <vector>

#include "example.hpp"

int main() {
  constexpr std::size_t messages = 20'000;
  std::vector<std::atomic<int>> times_handled(messages);
  const auto handle = [&](std::uint64_t id) { ++times_handled[id]; };

  bubble::concurrent_set<std::uint64_t> seen;
  const auto deliver = [&](std::uint64_t id) {
    if (seen.insert(id)) {
      handle(id);
    }
  };

  in_parallel(4, [&](int /*thread*/) {
    for (std::uint64_t id = 0; id < messages; ++id) {
      deliver(id);
    }
  });
  check(std::ranges::all_of(times_handled, [](int times) { return times == 1; }), "each message is handled once");
}
