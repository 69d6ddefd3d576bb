// A host that uses libcds itself, with settings that would break bubble if the two shared a hazard-pointer domain:
// libcds_host host_first|bubble_first builtin|libcds, where the second names the hazard domain that bubble was built
// with.

#include <cds/gc/hp.h>
#include <cds/init.h>

#include <atomic>
#include <optional>
#include <string_view>
#include <thread>

#include "require.hpp"
#include "workload.hpp"

namespace hosts {
namespace {

using cds::gc::HP;
using cds::threading::Manager;

// libcds from start to finish, with one hazard a thread and the other scan.
class host_session {
 public:
  host_session() {
    cds::Initialize();
    domain_.emplace(1, 2, 4, HP::scan_type::classic);
    Manager::attachThread();
    REQUIRE(HP::max_hazard_count() == 1);  // bubble has not chosen the parameters
  }
  host_session(const host_session&) = delete;
  host_session& operator=(const host_session&) = delete;
  ~host_session() {
    Manager::detachThread();
    domain_.reset();
    cds::Terminate();
  }

 private:
  std::optional<HP> domain_;
};

// Needs the host's only hazard, so it fails if bubble took that.
void host_reclaims() {
  int disposals = 0;
  {
    HP::Guard guard;
    guard.assign(&disposals);
  }
  HP::retire(&disposals, [](void* count) { ++*static_cast<int*>(count); });
  HP::scan();
  REQUIRE(disposals == 1);
}

// libcds has one allocation hook for all domains, which a host may point at memory that it later tears down. bubble
// must call it if, and only if, its hazards are libcds's.
void watch_hosts_allocator(const store_code& code, bool on_libcds) {
  static std::atomic<int> requests{0};
  HP::set_memory_allocator([](std::size_t bytes) { return ++requests, ::operator new(bytes); },
                           [](void* block) { ::operator delete(block); });
  std::thread([&] { use_new_store(code); }).join();
  REQUIRE((requests.exchange(0) != 0) == on_libcds);
  const host_session own;
  REQUIRE(requests != 0);
}

void run(bool host_first, bool on_libcds) {
  const store_code& code = own_code();
  if (!host_first) {
    watch_hosts_allocator(code, on_libcds);
    REQUIRE(!HP::isUsed());
  }
  std::optional<host_session> host(std::in_place);
  store* s = code.create();
  churn(s, code, code);
  outlive_erase(s, code, code, host_reclaims);
  outlive_erase(s, code, code, [] {
    Manager::detachThread();
    Manager::attachThread();
  });
  outlive_erase(s, code, code, [&] { host.reset(); });
  churn(s, code, code, 1000, [] {
    for (int session = 0; session < 20; ++session) {
      const host_session again;
      host_reclaims();
    }
  });
  code.destroy(s);
  REQUIRE(!HP::isUsed());
}

}  // namespace
}  // namespace hosts

int main(int argc, char** argv) {
  REQUIRE(argc == 3);
  hosts::run(std::string_view(argv[1]) == "host_first", std::string_view(argv[2]) == "libcds");
}
