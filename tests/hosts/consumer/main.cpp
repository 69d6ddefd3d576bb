#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_map.hpp>
#include <bubble/concurrent_set.hpp>
#include <bubble/concurrent_unordered_map.hpp>
#include <bubble/concurrent_unordered_set.hpp>
#include <bubble/version.hpp>

#include <cstdio>
#include <string>
#include <thread>

int main() {
  bubble::concurrent_map<std::string, int> map;
  bubble::concurrent_set<int> set;
  bubble::concurrent_hash_map<int, int> locked;
  bubble::concurrent_unordered_map<int, int> unordered_map;
  bubble::concurrent_unordered_set<int> unordered_set;
  std::thread([&] {
    map.insert("answer", 38);
    set.insert(1);
    locked.emplace(1, 1);
    unordered_map.emplace(1, 1);
    unordered_set.insert(1);
  }).join();
  const int answer = map.find("answer").value_or(0) + set.find(1).value_or(0) + locked.begin()->second +
                     unordered_map.at(1) + *unordered_set.begin();
  std::printf("%d %d.%d.%d\n", answer, BUBBLE_VERSION_MAJOR, BUBBLE_VERSION_MINOR, BUBBLE_VERSION_PATCH);
  return bubble::linked_version() == BUBBLE_VERSION ? 0 : 1;
}
