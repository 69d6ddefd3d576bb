// What takes the place of the calls of other maps that have no direct counterpart.

#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_map.hpp>
#include <optional>
#include <string>

#include "example.hpp"

namespace {

/// Lowers a count and erases it in place of reaching zero. Returns whether this call erased it.
bool release(bubble::concurrent_map<int, int>& users, int key) {
  bool last = false;
  users.compute(key, [&](const int* count) -> std::optional<int> {
    last = count != nullptr && *count == 1;  // assigned on every run, since only the last run counts
    return count == nullptr || last ? std::nullopt : std::optional(*count - 1);
  });
  return last;
}

/// Calls `f(T&)` once, under the entry's lock, if the key is present.
template <class Map, std::invocable<typename Map::mapped_type&> F>
bool modify(Map& map, const typename Map::key_type& key, F f) {
  typename Map::accessor entry;
  if (!map.find(entry, key)) {
    return false;
  }
  f(entry->second);
  return true;
}

/// The same, but an absent key is inserted with `initial`. Returns whether it was.
template <class Map, std::invocable<typename Map::mapped_type&> F>
bool insert_or_modify(Map& map, const typename Map::key_type& key, typename Map::mapped_type initial, F f) {
  typename Map::accessor entry;
  if (map.insert(entry, typename Map::value_type(key, std::move(initial)))) {
    return true;
  }
  f(entry->second);
  return false;
}

/// Calls `f(T&)` once, and erases the entry if that returns true. Returns whether this call erased it.
template <class Map, std::predicate<typename Map::mapped_type&> F>
bool modify_or_erase(Map& map, const typename Map::key_type& key, F f) {
  typename Map::accessor entry;
  return map.find(entry, key) && f(entry->second) && map.erase(entry);
}

}  // namespace

int main() {
  bubble::concurrent_map<int, int> users;
  bubble::concurrent_map<int, int> lives;  // +1 when key 0 is inserted into `users`, -1 when it is erased
  in_parallel(4, [&](int /*thread*/) {
    for (int i = 0; i < 5000; ++i) {
      const bool first = users.fetch_add(0, 1) == 0;
      const bool last = release(users, 0);
      lives.fetch_add(0, (first ? 1 : 0) - (last ? 1 : 0));
    }
  });
  check(users.empty() && lives.find(0) == 0, "each first use is matched by one last release");

  bubble::concurrent_hash_map<std::string, int> locked;
  in_parallel(4, [&](int /*thread*/) {
    for (int i = 0; i < 5000; ++i) {
      const bool first = insert_or_modify(locked, "key", 1, [](int& count) { ++count; });
      check(modify(locked, "key", [](int& count) { check(count > 0, "a user is counted"); }), "the key is present");
      const bool last = modify_or_erase(locked, "key", [](int& count) { return --count == 0; });
      lives.fetch_add(0, (first ? 1 : 0) - (last ? 1 : 0));
    }
  });
  check(locked.empty() && lives.find(0) == 0, "the same holds under accessors");
}
