// The inline assembly inside a user's function, under conditions that change what its operands mean.

#include <bubble/concurrent_map.hpp>

#include <alloca.h>

#include <array>

#include "require.hpp"

namespace {

using counters = bubble::concurrent_map<long, long>;

// With both an over-aligned local and alloca, clang addresses the frame through rbx, which cmpxchg16b needs too.
[[gnu::noinline]] long add_in_realigned_frame(counters& map, std::size_t calls) {
  alignas(64) std::array<long, 8> sums{};
  void* dynamic = alloca(calls);
  asm volatile("" : : "r"(sums.data()), "r"(dynamic) : "memory");
  for (std::size_t i = 0; i < calls; ++i) sums[i % sums.size()] += map.fetch_add(1, 1);
  asm volatile("" : : "r"(sums.data()), "r"(dynamic) : "memory");
  return sums[1];
}

}  // namespace

int main(int argc, char** /*argv*/) {
  counters map;
  map.insert(1, 0);
  REQUIRE(add_in_realigned_frame(map, 15 + static_cast<std::size_t>(argc)) == 1 + 9);  // 16, unknown to the compiler
  REQUIRE(map.find(1) == 16);
}
