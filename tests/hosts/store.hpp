#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>

#ifdef _WIN32
#define HOSTS_HIDDEN
#define HOSTS_EXPORTED __declspec(dllexport)
#else
#define HOSTS_HIDDEN [[gnu::visibility("hidden")]]
#define HOSTS_EXPORTED [[gnu::visibility("default")]]
#endif

namespace hosts {

// Two maps with the same contents, one with inline storage and one with node storage.
struct store;

// One module's code for a store. A test loads several modules and lets them all work on the same store.
struct store_code {
  store* (*create)();
  void (*destroy)(store*);
  void (*assign)(store*, std::uint64_t key, std::uint64_t value);
  void (*increment)(store*, std::uint64_t key);
  bool (*erase)(store*, std::uint64_t key);
  // Requires the maps to agree, so nobody may be changing the key.
  std::optional<std::uint64_t> (*find)(store*, std::uint64_t key);
  std::size_t (*size)(store*);
  // Keeps a handle on the key's node during the call, and requires that its value survives.
  void (*hold)(store*, std::uint64_t key, const std::function<void()>& meanwhile);
  // Calls reclaim(), and returns the number of values that are still alive in nodes.
  std::size_t (*reclaim)(store*);
};

// The code that is linked into the calling module.
HOSTS_HIDDEN const store_code& own_code();

}  // namespace hosts

// The same, for dlsym.
extern "C" HOSTS_EXPORTED const hosts::store_code* exported_store_code();
