// Built with -fno-exceptions -fno-rtti. With an argument it makes that container fail.

#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_set.hpp>
#include <bubble/concurrent_unordered_map.hpp>

#include <memory_resource>
#include <string>

#include "require.hpp"

int main(int argc, char** argv) {
  const std::string_view failing = argc > 1 ? argv[1] : "";
  const auto options_for = [&](std::string_view name) {
    return bubble::options{.capacity = 10, .growable = name != failing};
  };
  bubble::concurrent_map<std::string, int> map(options_for("map"));
  bubble::concurrent_set<bubble::string_key> set(options_for("set"));
  bubble::concurrent_hash_map<std::string, std::string> locked(options_for("hash_map"));
  for (int number = 0; number < 1000; ++number) {
    const std::string key = std::to_string(number);
    REQUIRE(map.insert(key, number) && set.get_or_emplace(key).second && locked.emplace(key, key));
    REQUIRE(number % 2 == 0 || (map.erase(key) && set.erase(key) && locked.erase(key)));
  }
  REQUIRE(std::distance(map.begin(), map.end()) == 500 && set.size() == 500 && locked.size() == 500);
  bubble::concurrent_unordered_map<int, int> unordered{{1, 2}};
  REQUIRE(unordered.at(1) == 2);
  unordered.clear();

  using pooled = bubble::concurrent_set<int, bubble::hash<int>, std::equal_to<>, std::pmr::polymorphic_allocator<int>>;
  pooled usual;
  pooled other(failing == "swap" ? std::pmr::null_memory_resource() : std::pmr::get_default_resource());
  usual.swap(other);
}
