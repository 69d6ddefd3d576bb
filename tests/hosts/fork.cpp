// The child of a threaded program can use a new map, whatever the other threads were doing at the fork.

#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <functional>
#include <thread>

#include "require.hpp"
#include "workload.hpp"

namespace hosts {
namespace {

void in_child(const std::function<void()>& body) {
  const pid_t child = fork();
  REQUIRE(child >= 0);
  if (child == 0) {
    alarm(300);  // a child that inherited a held lock must not outlive the test
    body();
    _exit(0);
  }
  int status = 0;
  REQUIRE(waitpid(child, &status, 0) == child);
  REQUIRE(WIFEXITED(status) && WEXITSTATUS(status) == 0);
}

void use_briefly() { use_new_store(own_code(), 100); }

// Each attempt to fork in the middle of the first use needs a process that has not used a map yet.
void fork_during_first_use() {
  for (int delay = 0; delay < 40; ++delay) {
    in_child([delay] {
      std::atomic<int> stage{0};
      std::thread first_user([&] {
        stage = 1;
        while (stage != 2) std::this_thread::yield();
        for (int spin = 0; spin < delay * 100; ++spin) ++stage;
        store* s = own_code().create();
        own_code().assign(s, 1, 1);
        own_code().destroy(s);
      });
      while (stage != 1) std::this_thread::yield();
      stage = 2;
      in_child(use_briefly);
      first_user.join();
    });
  }
}

void fork_beside_busy_threads() {
  std::atomic<bool> done{false};
  std::thread busy([&] {
    while (!done) use_briefly();
  });
  for (int child = 0; child < 40; ++child) in_child(use_briefly);
  done = true;
  busy.join();
}

void fork_while_holding_a_handle() {
  store* s = own_code().create();
  outlive_erase(s, own_code(), own_code(), [] { in_child(use_briefly); });
  own_code().destroy(s);
}

}  // namespace
}  // namespace hosts

int main() {
  hosts::fork_during_first_use();
  hosts::fork_beside_busy_threads();
  hosts::fork_while_holding_a_handle();
}
