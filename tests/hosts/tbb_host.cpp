// The map inside tbb::parallel_for, whose threads bubble never sees start or stop.

#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <cstdint>

#include "require.hpp"
#include "store.hpp"

int main() {
  constexpr std::uint64_t outer = 16;
  constexpr std::uint64_t inner = 1000;
  constexpr std::uint64_t counter = outer;
  constexpr int threads = 8;
  const hosts::store_code& code = hosts::own_code();
  hosts::store* s = code.create();
  for (std::uint64_t key = 0; key <= counter; ++key) code.assign(s, key, 0);

  // A thread that waits for the inner loop steals other tasks, and so runs them under the handle that it holds.
  const tbb::global_control allow(tbb::global_control::max_allowed_parallelism, threads);
  tbb::task_arena(threads).execute([&] {
    tbb::parallel_for(std::uint64_t{0}, outer, [&](std::uint64_t held) {
      code.hold(s, held, [&] {
        REQUIRE(code.erase(s, held));
        tbb::parallel_for(std::uint64_t{0}, inner, [&](std::uint64_t i) {
          code.assign(s, (held + 1) * inner + i, i);
          code.increment(s, counter);
        });
        code.reclaim(s);
      });
    });
  });

  REQUIRE(code.find(s, counter) == outer * inner);
  for (std::uint64_t key = inner; key < (outer + 1) * inner; ++key) REQUIRE(code.find(s, key) == key % inner);
  REQUIRE(code.reclaim(s) == outer * inner + 1);  // the pool's threads are idle, not gone
  code.destroy(s);
}
