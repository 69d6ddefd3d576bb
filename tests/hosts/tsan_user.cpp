// A user's program, built with ThreadSanitizer and linked to the ordinary library, whose synchronisation the sanitizer
// cannot see. Nothing but the map orders the threads. With the argument "inline", "node" or "locked" it has a race of
// its own.

#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_map.hpp>
#include <bubble/concurrent_unordered_map.hpp>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "require.hpp"

namespace {

struct message {
  std::uint64_t body;
};

using pointer_map = bubble::concurrent_map<std::uint64_t, message*>;
using node_pointer_map = bubble::concurrent_map<double, message*>;  // its values change in place
using string_map = bubble::concurrent_map<std::string, std::string>;
static_assert(pointer_map::stores_inline && !node_pointer_map::stores_inline && !string_map::stores_inline);

void on_threads(std::uint64_t count, const std::function<void(std::uint64_t)>& body) {
  std::vector<std::thread> threads(count);
  for (std::uint64_t i = 0; i < count; ++i) threads[i] = std::thread(body, i);
  for (auto& thread : threads) thread.join();
}

// An insert publishes its entry to an iteration, which never reads the table, and to a rival's insert.
void publish_through_links() {
  constexpr std::uint64_t keys = 2000;
  bubble::concurrent_unordered_map<std::uint64_t, message> map;
  on_threads(3, [&](std::uint64_t thread) {
    for (std::uint64_t met = 0; thread == 0 && met < keys; std::this_thread::yield()) {
      met = 0;
      for (const auto& [key, value] : map) met += value.body == key ? 1 : 0;
    }
    for (std::uint64_t key = 0; key < keys; ++key) REQUIRE(map.emplace(key, message{key}).first->second.body == key);
  });
}

// Each way to write publishes plain memory to each way to read, also when growth or an eviction moved the entry.
template <class Map>
void publish_pointers() {
  using key_type = typename Map::key_type;
  constexpr std::uint64_t keys = 3000;
  Map map;
  std::vector<message> messages(keys);
  const auto write = [&](std::uint64_t index) {
    const auto key = static_cast<key_type>(index);
    message* sent = &messages[index];
    sent->body = index;
    if (index % 3 == 0) map.insert(key, sent);
    if (index % 3 == 1) map.insert_or_assign(key, sent);
    if (index % 3 == 2 && map.insert(key, nullptr)) map.update(key, [&](message*) { return sent; });
  };
  const auto read = [&](std::uint64_t index) {
    const auto key = static_cast<key_type>(index);
    message* got = nullptr;
    if (index % 4 == 0) got = map.find(key).value_or(nullptr);
    if (index % 4 == 1) map.visit(key, [&](message* value) { got = value; });
    if (index % 4 == 2) map.find_many(std::vector{key}, [&](std::size_t, message* value) { got = value; });
    if (index % 4 == 3) map.erase_if(key, [&](message* value) { return (got = value) != nullptr; });
    return got;
  };
  on_threads(5, [&](std::uint64_t thread) {
    if (thread == 4) {
      for (int pass = 0; pass < 20; ++pass) {
        map.for_each([](key_type key, message* value) {
          REQUIRE(value == nullptr || static_cast<key_type>(value->body) == key);
        });
      }
      return;
    }
    for (std::uint64_t key = thread % 2; key < keys; key += 2) {
      if (thread < 2) {
        write(key);
        continue;
      }
      const message* got = nullptr;
      while ((got = read(key)) == nullptr) std::this_thread::yield();
      REQUIRE(got->body == key);
    }
  });
}

// Readers look into nodes that others replace and free, while the table grows and shrinks and threads come and go.
void replace_nodes() {
  string_map map;
  const auto value_for = [](const std::string& key) { return key + std::string(40, '.'); };
  const auto work = [&](std::uint64_t seed) {
    for (std::uint64_t i = 0; i < 150; ++i) {
      const std::string hot = std::to_string(i % 8);
      const std::string fresh = std::to_string(seed * 1000 + i + 8);
      map.insert_or_assign(hot, value_for(hot));
      const auto handle = map.get(hot);
      map.insert(fresh, value_for(fresh));
      map.visit(hot, [&](const std::string& value) { REQUIRE(value == value_for(hot)); });
      map.update(hot, [](const std::string& value) { return value; });
      if (i % 3 == 0) map.erase(hot);
      if (i % 50 == 0) map.reclaim();
      REQUIRE(!handle || *handle == value_for(hot));
    }
    map.for_each([&](const std::string& key, const std::string& value) { REQUIRE(value == value_for(key)); });
    if (seed % 7 == 6) {
      map.clear();
      map.shrink_to_fit();
    }
  };
  // The lanes never synchronise, so a new thread may inherit the record of one that it is not ordered after.
  on_threads(4, [&](std::uint64_t lane) {
    for (std::uint64_t turn = 0; turn < 6; ++turn) std::thread(work, lane * 6 + turn).join();
  });
}

// The sanitizer forgets a mutex only when its memory is freed, so a reused node would inherit a lock order.
void lock_values_in_order() {
  struct guarded {
    mutable std::mutex lock;
  };
  bubble::concurrent_map<int, guarded> map;
  for (int round = 0; round < 4; ++round) {
    for (const int key : {round % 2, 1 - (round % 2)}) map.try_emplace(key);
    {
      const std::scoped_lock first(map.get(0)->lock);
      const std::scoped_lock second(map.get(1)->lock);
    }
    map.erase(0);
    map.erase(1);
    map.reclaim();
  }
}

using locked_map = bubble::concurrent_hash_map<std::string, std::vector<message*>>;

// Only the entries' locks order the changes to their values, and the erases that destroy them.
void change_under_accessors() {
  locked_map map;
  on_threads(4, [&](std::uint64_t thread) {
    for (std::uint64_t i = 0; i < 2000; ++i) {
      const std::string hot = std::to_string(i % 3);
      if (locked_map::accessor entry; map.insert(entry, hot) || entry->second.size() < 9) {
        entry->second.push_back(nullptr);
      } else {
        map.erase(entry);
      }
      if (locked_map::const_accessor entry; map.find(entry, hot)) REQUIRE(entry->second.back() == nullptr);
      if (i % 64 == thread && map.count(hot) != 0) map.erase(hot);
      map.emplace(std::to_string(i + 3), 1);
      if (i % 500 == 0) map.for_each([](auto& each) { each.second.shrink_to_fit(); });
    }
  });
}

// The writer changes the message after publishing it. The relaxed flag fixes the order without synchronising.
void race(const std::function<void(message*)>& publish, const std::function<message*()>& receive) {
  message sent{1};
  std::atomic<bool> changed{false};
  on_threads(2, [&](std::uint64_t thread) {
    if (thread == 0) {
      publish(&sent);
      sent.body = 2;
      changed.store(true, std::memory_order_relaxed);
      // The sanitizer drops a report if the write has left the thread's history, which spinning would soon fill.
      while (changed.load(std::memory_order_relaxed)) std::this_thread::sleep_for(std::chrono::milliseconds(10));
    } else {
      while (!changed.load(std::memory_order_relaxed)) std::this_thread::yield();
      REQUIRE(receive()->body != 0);
      changed.store(false, std::memory_order_relaxed);
    }
  });
}

}  // namespace

int main(int argc, char** argv) {
  const std::string_view planted = argc > 1 ? argv[1] : "";
  if (planted == "inline") {
    pointer_map map;
    race([&](message* sent) { map.insert(1, sent); }, [&] { return *map.find(1); });
  } else if (planted == "node") {
    string_map map;
    race([&](message* sent) { map.insert("key", std::to_string(reinterpret_cast<std::uintptr_t>(sent))); },
         [&] { return reinterpret_cast<message*>(std::stoull(*map.find("key"))); });
  } else if (planted == "locked") {
    locked_map map;
    race([&](message* sent) { map.emplace("key", std::vector{sent}); },
         [&] {
           locked_map::const_accessor entry;
           return map.find(entry, "key") ? entry->second[0] : nullptr;
         });
  } else {
    change_under_accessors();
    publish_pointers<pointer_map>();
    publish_pointers<node_pointer_map>();
    publish_through_links();
    replace_nodes();
    lock_values_in_order();
  }
}
