// Built with AddressSanitizer, and linked to the ordinary library. With an argument it has a fault of its own.

#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_set.hpp>

#include <string>
#include <thread>

namespace {

constexpr int keys = 50'000;

using boxes = bubble::concurrent_map<int, std::unique_ptr<int>>;

// Never destroyed, as in many services.
struct containers {
  bubble::concurrent_map<int, int*> pointers;
  boxes values;
  bubble::concurrent_set<std::string> texts;
  bubble::concurrent_hash_map<int, std::unique_ptr<int>> locked;
}& all = *new containers;

int use(std::string_view fault) {
  for (int key = 0; key < keys; ++key) {
    all.pointers.insert(key, new int(key));
    all.values.insert(key, std::make_unique<int>(key));
    all.texts.insert(std::string(20, '.') + std::to_string(key));
    all.locked.emplace(key, std::make_unique<int>(key));
  }
  all.values.erase(1);  // it waits in a bag
  if (fault == "leak") {
    // All of them, since only a few keys have left a trace in a hand.
    for (int key = 0; key < keys; ++key) all.pointers.erase(key);
  }
  if (fault != "stale") return 0;
  auto held = all.values.get(2);
  const std::unique_ptr<int>* const stale = &*held;
  held.reset();
  all.values.erase(2);
  all.values.reclaim();
  return *stale == nullptr ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  int status = 0;
  std::thread([&] { status = use(argc > 1 ? argv[1] : ""); }).join();  // so that no stack holds a pointer at the end
  return status;
}
