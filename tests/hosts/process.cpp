// What a host may do to its own process: process cancelled|any_name|huge_pages|huge_table.

#include <pthread.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <bubble/concurrent_map.hpp>
#include <cstdint>
#include <cstdio>
#include <fstream>
#include <string>
#include <string_view>
#include <utility>

#include "require.hpp"

namespace hosts {
namespace {

constexpr int skipped = 77;

using records = bubble::concurrent_map<std::uint64_t, std::array<int, 8>>;

// A pending cancellation waits for a cancellation point of the host's own.
void use_map_when_cancelled() {
  bool inserted = false;
  const auto body = [](void* result) -> void* {
    pthread_cancel(pthread_self());
    *static_cast<bool*>(result) = records().try_emplace(1);
    pthread_testcancel();
    return nullptr;
  };
  pthread_t thread{};
  void* status = nullptr;
  REQUIRE(pthread_create(&thread, nullptr, body, &inserted) == 0 && pthread_join(thread, &status) == 0);
  REQUIRE(inserted && status == PTHREAD_CANCELED);
}

// Opening the pipe that it takes for its name would block.
void restart_as_pipe(const char* program) {
  const std::string pipe = "./pipe" + std::to_string(getpid());
  REQUIRE(mkfifo(pipe.c_str(), S_IRWXU) == 0);
  alarm(60);
  REQUIRE(execl(program, pipe.c_str(), "restarted", nullptr) != -1);
}

// Where huge pages are the default, the kernel would fill in what small maps have given back.
bool small_map_refuses_huge_pages() {
  records map;
  map.try_emplace(1);
  const auto held = map.get(1);
  const auto node = reinterpret_cast<std::uintptr_t>(&*held);
  std::ifstream mappings("/proc/self/smaps");
  bool within = false;
  for (std::string line; std::getline(mappings, line);) {
    if (within && line.starts_with("VmFlags:")) {
      return line.find(" nh") != std::string::npos;
    }
    if (const std::size_t dash = line.find('-'); dash < line.find(' ')) {
      within = std::stoull(line, nullptr, 16) <= node && node < std::stoull(line.substr(dash + 1), nullptr, 16);
    }
  }
  return false;
}

// The number that follows a word in a file of /proc.
double figure_in(const char* path, std::string_view name) {
  std::ifstream file(path);
  for (std::string word; file >> word && word != name;) {
  }
  double figure = 0;
  REQUIRE(file >> figure);
  return figure;
}

bool huge_pages_are_enabled() {
  std::string setting;
  std::getline(std::ifstream("/sys/kernel/mm/transparent_hugepage/enabled"), setting);
  return !setting.empty() && !setting.ends_with("[never]") && prctl(PR_GET_THP_DISABLE, 0, 0, 0, 0) == 0;
}

// A read of untouched memory maps the kernel's huge page of zeroes, and Linux 5.8 to about 6.12 replace that with
// small pages at the first write. Other kernels pass whichever comes first, so to try one of those, link this program
// statically and boot it as `init`, with `-- huge_table` at the end of the kernel's command line.
int table_gets_huge_pages_after_reads() {
  if (!huge_pages_are_enabled()) {
    std::puts("huge pages are disabled");
    return skipped;
  }
  const auto huge_bytes = [] { return 1024 * figure_in("/proc/self/smaps_rollup", "AnonHugePages:"); };
  const auto refusals = [] { return figure_in("/proc/vmstat", "thp_fault_fallback"); };
  const double huge_before = huge_bytes();
  const double refusals_before = refusals();

  constexpr std::size_t capacity = 2'000'000;
  constexpr double table_bytes = 16.0 * capacity;  // at least
  constexpr std::uint64_t keys = 10'000;
  records map(capacity);
  for (std::uint64_t key = 0; key < keys; ++key) REQUIRE(!map.contains(key));
  for (std::uint64_t key = 0; key < keys; ++key) REQUIRE(map.try_emplace(key));

  const double share = (huge_bytes() - huge_before) / table_bytes;
  std::printf("huge pages hold %.2f times the bytes of the reserved slots\n", share);
  std::fflush(stdout);
  if (share < 0.9 && refusals() != refusals_before) {
    std::puts("the kernel is short of huge pages");
    return skipped;
  }
  REQUIRE(share >= 0.9);
  return 0;
}

// A kernel starts `init` with nothing mounted.
void mount_kernel_files() {
  for (const auto& [type, path] : {std::pair("proc", "/proc"), std::pair("sysfs", "/sys")}) {
    mkdir(path, S_IRWXU);
    REQUIRE(mount(type, path, type, 0, nullptr) == 0);
  }
}

}  // namespace
}  // namespace hosts

int main(int argc, char** argv) {
  using namespace hosts;
  REQUIRE(argc == 2);
  if (const std::string_view what = argv[1]; what == "cancelled") {
    use_map_when_cancelled();
  } else if (what == "any_name") {
    restart_as_pipe(argv[0]);
  } else if (what == "restarted") {
    REQUIRE(unlink(argv[0]) == 0 && records().try_emplace(1));
  } else if (what == "huge_table") {
    if (getpid() == 1 && access("/proc/self", F_OK) != 0) {
      mount_kernel_files();
    }
    return table_gets_huge_pages_after_reads();
  } else if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0) {
    return skipped;
  } else {
    REQUIRE(what == "huge_pages" && small_map_refuses_huge_pages());
  }
}
