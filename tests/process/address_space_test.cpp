// Only Linux enforces a limit on the address space, and Wine ignores the limits of a job.
#ifdef __linux__

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <new>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

void* reserve_addresses(std::size_t bytes) {
  return mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

void use_up_addresses_but(std::size_t spared_bytes) {
  void* const spared = reserve_addresses(spared_bytes);
  ASSERT_NE(spared, MAP_FAILED);
  for (std::size_t bytes = std::size_t{1} << 30U; bytes >= static_cast<std::size_t>(getpagesize());) {
    if (reserve_addresses(bytes) == MAP_FAILED) {
      bytes /= 2;
    }
  }
  munmap(spared, spared_bytes);
}

void allow_only(std::size_t more_bytes) {
  // QEMU ignores the limit, but src/cmake/run-under-qemu gives this process few enough addresses to use up.
  if (std::getenv("QEMU_RESERVED_VA") != nullptr) {
    use_up_addresses_but(more_bytes);
    return;
  }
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
