#include <bubble/concurrent_map.hpp>
#include <bubble/version.hpp>

#include <cstdio>
#include <string>
#include <thread>

int main() {
  bubble::concurrent_map<std::string, int> map;
  std::thread([&] { map.insert("answer", 42); }).join();
  std::printf("%d %d.%d.%d\n", map.find("answer").value_or(0), BUBBLE_VERSION_MAJOR, BUBBLE_VERSION_MINOR,
              BUBBLE_VERSION_PATCH);
  return bubble::linked_version() == BUBBLE_VERSION ? 0 : 1;
}
