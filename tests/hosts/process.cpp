// What a host may do to its own process: process cancelled|any_name|huge_pages.

#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <bubble/concurrent_map.hpp>
#include <cstdint>
#include <fstream>
#include <string>
#include <string_view>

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
  const auto node = reinterpret_cast<std::uintptr_t>(&*map.get(1));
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
  } else if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0) {
    return skipped;
  } else {
    REQUIRE(what == "huge_pages" && small_map_refuses_huge_pages());
  }
}
