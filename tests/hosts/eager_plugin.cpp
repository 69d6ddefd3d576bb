// Part of a plugin whose initialiser starts a thread. That makes the first map while the loader holds its lock.

#include <chrono>
#include <thread>

#include "store.hpp"

namespace {

class eager_thread {
 public:
  eager_thread() { std::this_thread::sleep_for(std::chrono::milliseconds(50)); }
  eager_thread(const eager_thread&) = delete;
  eager_thread& operator=(const eager_thread&) = delete;
  ~eager_thread() { thread_.join(); }

 private:
  std::thread thread_{[] { hosts::own_code().destroy(hosts::own_code().create()); }};
} const started;

}  // namespace
