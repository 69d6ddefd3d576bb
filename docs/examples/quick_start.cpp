#include <bubble/concurrent_map.hpp>
#include <iostream>
#include <string>
#include <thread>

int main() {
  bubble::concurrent_map<std::string, int> visits;
  const auto browse = [&] {
    for (int i = 0; i < 10'000; ++i) {
      visits.fetch_add(i % 4 == 0 ? "/about" : "/home", 1);
    }
  };
  std::thread other(browse);
  browse();
  other.join();

  visits.for_each([](const std::string& page, int count) { std::cout << page << ' ' << count << '\n'; });
  return visits.find("/home") == 15'000 && visits.find("/about") == 5'000 ? 0 : 1;
}
