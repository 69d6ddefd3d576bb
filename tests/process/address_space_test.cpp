// Only Linux enforces a limit on the address space, and Wine ignores the limits of a job.
#ifdef __linux__

#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <new>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

void allow_only(std::size_t more_bytes) {
  std::size_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  rlimit limit{};
  getrlimit(RLIMIT_AS, &limit);
  limit.rlim_cur = (pages * static_cast<std::size_t>(getpagesize())) + more_bytes;
  ASSERT_EQ(setrlimit(RLIMIT_AS, &limit), 0);
}

// Runs in a process of its own. Allocates nothing itself while memory is short.
template <class Value>
[[noreturn]] void run_out_of_memory_and_recover() {
  constexpr std::size_t room = std::size_t{12} << 20U;
  concurrent_map<word, Value> map;
  allow_only(room);
  bool sound = true;
  for (int round = 0; round < 2; ++round) {
    word end = 0;
    try {
      for (; end < room; ++end) {
        map.insert(end, Value{end});
      }
    } catch (const std::bad_alloc&) {
    }
    sound = sound && end > 20'000 && end < room && map.size() == end && !map.contains(end);
    for (word key = 0; key < end; ++key) {
      sound = sound && map.find(key) == Value{key};
    }
    map.clear();
    sound = sound && map.empty();
    map.shrink_to_fit();
  }
  std::_Exit(sound ? 0 : 1);
}

TEST(address_space_DeathTest, inline_storage_survives_the_limit) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(run_out_of_memory_and_recover<word>(), testing::ExitedWithCode(0), "");
}

TEST(address_space_DeathTest, node_storage_survives_the_limit) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  using large = std::array<word, 16>;
  EXPECT_EXIT(run_out_of_memory_and_recover<large>(), testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace bubble::test

#endif
