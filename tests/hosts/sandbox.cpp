// The process forbids itself membarrier, as a sandboxed service does: sandbox at_start|before|during|idle.

#include <linux/filter.h>
#include <linux/membarrier.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <latch>
#include <string_view>
#include <thread>

#include "require.hpp"
#include "workload.hpp"

namespace hosts {
namespace {

constexpr int skipped = 77;

long query_membarrier() { return syscall(SYS_membarrier, MEMBARRIER_CMD_QUERY, 0, 0); }

bool can_filter() {
  unsigned action = SECCOMP_RET_ERRNO;
  return syscall(SYS_seccomp, SECCOMP_GET_ACTION_AVAIL, 0, &action) == 0;
}

// Applies to every thread of the process at once.
void refuse_membarrier() {
  std::array<sock_filter, 4> filter{{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_membarrier, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  }};
  const sock_fprog program{filter.size(), filter.data()};
  REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  REQUIRE(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &program) == 0);
  REQUIRE(query_membarrier() == -1 && errno == EPERM);
}

void refuse_under_load(const store_code& code) {
  store* s = code.create();
  churn(s, code, code, 10000, refuse_membarrier);
  code.destroy(s);
}

// A thread takes a handle without a fence and then sleeps through the refusal, so it never learns of the change.
// Its value must stay alive, and all other garbage must still be freed.
void refuse_beside_idle_reader(const store_code& code) {
  store* s = code.create();
  code.assign(s, 1, 1);
  code.assign(s, 2, 2);
  std::latch holding(1);
  std::latch checked(1);
  std::thread reader([&] {
    code.hold(s, 1, [&] {
      holding.count_down();
      checked.wait();
    });
  });
  holding.wait();
  refuse_membarrier();
  REQUIRE(code.erase(s, 1) && code.erase(s, 2));
  REQUIRE(code.reclaim(s) == 1);
  checked.count_down();
  reader.join();
  REQUIRE(code.reclaim(s) == 0);
  code.destroy(s);
}

}  // namespace
}  // namespace hosts

int main(int argc, char** argv) {
  using namespace hosts;
  REQUIRE(argc == 2);
  const std::string_view when = argv[1];
  if (!can_filter()) {
    std::puts("this system has no seccomp filters");
    return skipped;
  }
  if (when == "at_start") {  // the library is loaded under the filter
    refuse_membarrier();
    REQUIRE(execl(argv[0], argv[0], "inherited", nullptr) != -1);
  } else if (when == "inherited") {
    REQUIRE(query_membarrier() == -1);
  } else if (when == "before") {
    refuse_membarrier();
  } else if (when == "during") {
    refuse_under_load(own_code());
  } else {
    REQUIRE(when == "idle");
    refuse_beside_idle_reader(own_code());
  }
  use_new_store(own_code());
}
