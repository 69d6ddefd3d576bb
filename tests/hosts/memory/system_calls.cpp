// How often the library enters the kernel.

#include <linux/filter.h>
#include <linux/membarrier.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstddef>
#include <memory>
#include <thread>
#include <vector>

#include "cases.hpp"
#include "interposed.hpp"

namespace hosts {
namespace {
using stores = std::vector<std::unique_ptr<store>>;

constexpr double writes_to_a_fence = 2000;

// Each write retires a node. `concurrent_hash_map` assigns in place, so there a write is an erase and an insert.
void write_at_random(const stores& maps, shape what, u64 keys, u64 writes, stress::dice& dice) {
  for (u64 i = 0; i < writes; ++i) {
    store& map = *maps[dice.below(maps.size())];
    const u64 key = dice.below(keys);
    if (what == shape::locked_records) {
      map.erase(key);
      map.insert(key, i);
    } else {
      map.assign(key, i);
    }
  }
}

/// Returns whether fences were rare enough. Those of a thread's start and exit are not counted.
bool fences_are_rare(const stores& maps, shape what, u64 keys, unsigned thread_count) {
  const u64 writes_each = std::max(20'000 / thread_count, 6000U);
  stress::barrier together(thread_count + 1);
  const auto write = [&](u64 seed) {
    stress::dice dice(seed);
    for (const u64 writes : {u64{1000}, writes_each}) {
      write_at_random(maps, what, keys, writes, dice);
      together.wait();
      together.wait();
    }
  };
  const auto count_at_rest = [&] {
    together.wait();
    const u64 count = heavy_fences();
    together.wait();
    return count;
  };
  std::vector<std::thread> threads;
  while (threads.size() < thread_count) threads.emplace_back(write, threads.size());
  const u64 before = count_at_rest();
  const auto fences = static_cast<double>(count_at_rest() - before);
  for (std::thread& thread : threads) thread.join();

  const auto writes = static_cast<double>(writes_each * thread_count);
  std::printf("%2u threads, %3zu maps of %4.0f keys: %6.0f writes, %4.0f fences\n", thread_count, maps.size(),
              static_cast<double>(keys), writes, fences);
  return fences * writes_to_a_fence <= writes;
}

void fences_under_load(shape what) {
  const long commands = syscall(SYS_membarrier, MEMBARRIER_CMD_QUERY, 0, 0);
  if (commands < 0 || (commands & MEMBARRIER_CMD_PRIVATE_EXPEDITED) == 0) skip("this system has no membarrier");
  stop_clocks();

  bool rare = true;
  for (const std::size_t map_count : {1U, 200U}) {
    for (const u64 keys : {10U, 1000U}) {
      stores maps(map_count);
      for (auto& map : maps) {
        map = make_store(library::bubble, what);
        insert_keys(*map, 0, keys);
      }
      for (const unsigned threads : {1U, 2U, 16U}) rare &= fences_are_rare(maps, what, keys, threads);
    }
  }
  REQUIRE(rare);
  REQUIRE(heavy_fences() > 0);  // otherwise the library fences in a way that is not counted
}

/// From here on a system call fails the test, unless it is for a map's seed or for reporting the result.
void forbid_system_calls() {
  struct sigaction report{};
  report.sa_flags = SA_SIGINFO;
  report.sa_sigaction = [](int /*signal*/, siginfo_t* call, void* /*context*/) {
    std::fprintf(stderr, "failed: system call %d was made\n", call->si_syscall);
    _exit(1);
  };
  REQUIRE(sigaction(SIGSYS, &report, nullptr) == 0);

  std::array<sock_filter, 6> filter{{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_getrandom, 3, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_write, 2, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  }};
  const sock_fprog program{filter.size(), filter.data()};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0) {
    skip("this system has no seccomp filters");
  }
}

// These shapes allocate nothing of their own, so malloc has no reason to call the kernel either.
void small_maps_need_no_kernel() {
  const auto grow_small_maps = [] {
    for (const shape what : {shape::counters, shape::records, shape::locked_records, shape::paths, shape::members}) {
      insert_keys(*make_store(library::bubble, what), 0, 1000);
    }
  };
  stop_clocks();  // on some machines, reading one is a system call
  for (int round = 0; round < 10; ++round) grow_small_maps();
  // Outgrown tables share a fence for each half megabyte. This starts that count again.
  make_store(library::bubble, shape::counters)->reclaim();
  forbid_system_calls();
  grow_small_maps();
  _exit(0);  // what runs at exit is free to call the kernel
}

}  // namespace

case_list system_calls_cases() {
  return {{"fences.plain_values", [] { fences_under_load(shape::records); }},
          {"fences.destructors", [] { fences_under_load(shape::sessions); }},
          {"fences.hash_map", [] { fences_under_load(shape::locked_records); }},
          {"small_maps", small_maps_need_no_kernel}};
}

}  // namespace hosts
