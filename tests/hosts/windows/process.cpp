// What Windows does differently from other systems: process CASE.

#include <windows.h>

// This needs the types of windows.h.
#include <psapi.h>

#include <bubble/concurrent_map.hpp>
#include <bubble/memory.hpp>

#include <array>
#include <functional>
#include <map>
#include <string>
#include <thread>

#include "../require.hpp"

namespace {

using word = std::uint64_t;
using record = std::array<word, 16>;
using record_map = bubble::concurrent_map<word, record>;

bubble::detail::thread_state& own_state() { return bubble::detail::this_thread(bubble::detail::local_runtime()); }

// The C++ runtime knows nothing of such a thread, so it learns of the exit only from the loader.
void run_on_native_thread(std::function<void()> body) {
  const auto start = [](void* given) -> DWORD { return (*static_cast<std::function<void()>*>(given))(), 0; };
  const HANDLE thread = CreateThread(nullptr, 0, start, &body, 0, nullptr);
  REQUIRE(thread != nullptr && WaitForSingleObject(thread, INFINITE) == WAIT_OBJECT_0);
  CloseHandle(thread);
}

void fences() {
  const bool is_wine = GetProcAddress(GetModuleHandleW(L"ntdll.dll"), "wine_get_version") != nullptr;
  const bool readers_fence = own_state().is_fast_in(nullptr);
  REQUIRE(readers_fence == (is_wine || !own_state().has_wide_access));
}

void last_error() {
  run_on_native_thread([] {
    SetLastError(ERROR_BAD_LENGTH);
    errno = EDOM;
    record_map map;
    for (word key = 0; key < 200'000; ++key) map.insert(key, record{key});
    map.clear();
    map.shrink_to_fit();
    REQUIRE(GetLastError() == ERROR_BAD_LENGTH && errno == EDOM);
  });
}

// Records are numbered densely, so a high number means that those of earlier threads were not given up.
constexpr unsigned threads_in_turn = 200;
constexpr unsigned few_records = 20;

void native_threads() {
  bubble::concurrent_map<word, word> map;
  for (unsigned round = 0; round < threads_in_turn; ++round) {
    run_on_native_thread([&] {
      map.fetch_add(0, 1);
      REQUIRE(own_state().index <= 1);
    });
  }
  REQUIRE(map.find(0) == threads_in_turn);
}

bubble::concurrent_map<word, word> farewells;

// This has no members, since MinGW may free a thread_local object's storage before it runs the destructor.
struct farewell {
  ~farewell() {
    farewells.fetch_add(0, 1);
    REQUIRE(own_state().index < few_records);
  }
};

void thread_local_destructors() {
  const auto body = [] {
    thread_local const farewell at_exit;
    farewells.fetch_add(1, 1);
  };
  for (unsigned round = 0; round < threads_in_turn; ++round) {
    run_on_native_thread(body);
    std::thread(body).join();
  }
  REQUIRE(farewells.find(0) == 2 * threads_in_turn);
}

// A fiber that has used the map is deleted during another's call. The thread must keep its record.
void fibers() {
  static record_map map;
  static void* const main_fiber = ConvertThreadToFiber(nullptr);
  const auto insert = [](void* /*nothing*/) {
    map.insert(1, record{7});
    SwitchToFiber(main_fiber);
  };
  void* const other = CreateFiber(0, insert, nullptr);
  REQUIRE(main_fiber != nullptr && other != nullptr);
  SwitchToFiber(other);
  REQUIRE(map.visit(1, [&](const record& value) {
    const bubble::detail::thread_state* const before = bubble::detail::recent_thread();
    DeleteFiber(other);
    REQUIRE(bubble::detail::recent_thread() == before && before->owner != nullptr && value[0] == 7);
  }));
}

std::size_t resident_bytes() {
  PROCESS_MEMORY_COUNTERS counters{};
  REQUIRE(K32GetProcessMemoryInfo(GetCurrentProcess(), &counters, sizeof counters) != FALSE);
  return counters.WorkingSetSize;
}

std::size_t reserved_bytes() {
  std::size_t total = 0;
  MEMORY_BASIC_INFORMATION range{};
  for (const char* at = nullptr; VirtualQuery(at, &range, sizeof range) != 0; at += range.RegionSize) {
    total += range.State != MEM_FREE ? range.RegionSize : 0;
  }
  return total;
}

// The entries that stay keep every region mapped, so the first fall can come only from discarding pages.
void pages() {
  constexpr std::size_t megabyte = 1 << 20U;
  constexpr word keys = 500'000;
  const std::size_t resident_before = resident_bytes();
  const std::size_t reserved_before = reserved_bytes();
  {
    record_map map;
    for (word key = 0; key < keys; ++key) map.insert(key, record{key});
    REQUIRE(resident_bytes() > resident_before + (60 * megabyte));
    map.erase_if([](word key, const record& /*value*/) { return key % 20'000 != 0; });
    map.reclaim();
    map.shrink_to_fit();
    REQUIRE(resident_bytes() < resident_before + (10 * megabyte));
    for (word key = 0; key < keys; ++key) REQUIRE(map.insert(key, record{key}) == (key % 20'000 != 0));
    for (word key = 0; key < keys; ++key) REQUIRE(map.find(key) == record{key});
  }
  record_map().shrink_to_fit();
  REQUIRE(reserved_bytes() < reserved_before + (32 * megabyte));
}

// The block would be larger than the whole address space.
void refused_memory() {
  bubble::concurrent_map<word, word> map;
  map.insert(1, 2);
  bool refused = false;
  try {
    using namespace bubble::detail;
    static_cast<void>(allocate_block(local_runtime(), block_shape::of(std::size_t{1} << 50U, cache_line)));
  } catch (const std::bad_alloc&) {
    refused = true;
  }
  REQUIRE(refused && map.find(1) == 2U && map.insert(3, 4));
}

}  // namespace

int main(int argc, char** argv) {
  const std::map<std::string, void (*)()> cases{{"fences", fences},
                                                {"last_error", last_error},
                                                {"native_threads", native_threads},
                                                {"thread_local_destructors", thread_local_destructors},
                                                {"fibers", fibers},
                                                {"pages", pages},
                                                {"refused_memory", refused_memory}};
  REQUIRE(argc == 2 && cases.contains(argv[1]));
  cases.at(argv[1])();
}
