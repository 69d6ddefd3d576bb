// Maps of trivially copyable types are lock-free without malloc. One thread stops inside a malloc that has one lock,
// and others stop at random instructions of the maps' calls; the rest then take the maps through their whole life.
// With --control a value uses malloc, which must be noticed.

#include <unistd.h>

#include <array>
#include <atomic>
#include <bubble/concurrent_map.hpp>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>
#include <thread>

#include "interrupter.hpp"

namespace stress {
namespace {

std::atomic<bool> malloc_is_locked{false};

[[noreturn]] void stop(std::string_view message, int status) {
  std::_Exit(write(STDOUT_FILENO, message.data(), message.size()) < 0 ? EXIT_FAILURE : status);
}

void require(bool holds) {
  if (!holds) {
    stop("a call gave a wrong result\n", EXIT_FAILURE);
  }
}

void enter_malloc() {
  if (malloc_is_locked) {
    stop("a call would wait for malloc\n", EXIT_FAILURE);
  }
}

using pair = std::array<u64, 2>;

/// Every two keys collide.
struct pair_hash {
  std::size_t operator()(const pair& key) const { return key[0] / 2; }
};

struct maps {
  template <class Key, class T, class Hash = bubble::hash<Key>>
  using map = bubble::concurrent_map<Key, T, Hash>;

  map<u64, u64> numbers;
  map<u64, pair> records;
  map<pair, u64, pair_hash> counters;
  map<bubble::string_key, pair> names;

  static std::string_view name_of(const u64& key) { return {reinterpret_cast<const char*>(&key), sizeof key}; }

  /// No other thread uses these keys.
  void rise_and_fall(u64 first, u64 count) {
    std::array<map<u64, pair>::handle, 200> held;
    for (u64 key = first; key < first + count; ++key) {
      require(numbers.insert(key, key) && records.insert(key, pair{key}) && counters.fetch_add(pair{key}, 1) == 0);
      require(names.insert(name_of(key), pair{}) && !names.insert_or_assign(name_of(key), pair{key}));
      require(records.update(key, [](pair old) { return pair{old[0], 1}; }));
      held[key % held.size()] = records.get(key);
    }
    u64 seen = 0;
    records.for_each([&](u64 key, const pair& value) { seen += key - first < count ? value[1] : 0; });
    require(seen == count && numbers.erase_if([=](u64 key, u64) { return key - first < count; }) == count);
    for (u64 key = first; key < first + count; ++key) {
      require(records.erase(key) && counters.extract(pair{key}) == 1U && names.extract(name_of(key)) == pair{key});
    }
    numbers.shrink_to_fit();
    records.shrink_to_fit();
    counters.shrink_to_fit();
    names.shrink_to_fit();
  }
};

[[noreturn]] void run() {
  constexpr u64 victims = 12;
  constexpr u64 runners = 2;
  static maps shared;
  static std::atomic<u64> stopped{0};
  static std::atomic<u64> finished{0};
  const auto await = [](const auto& flag, auto value) {
    while (flag != value) {
      std::this_thread::yield();
    }
  };

  for (u64 thread = 0; thread < runners; ++thread) {
    std::thread([=] {
      await(malloc_is_locked, true);
      for (const u64 count : {100U, 150'000U, 3000U}) {
        shared.rise_and_fall(thread << 32U, count);
        maps own;
        own.rise_and_fall(0, 300);
      }
      ++finished;
      pause();
    }).detach();
  }
  for (u64 thread = 0; thread < victims; ++thread) {
    std::thread([=] {
      const interrupter timer(thread, 5000, [] {
        ++stopped;
        return pause() == 0;
      });
      for (;;) {
        shared.rise_and_fall((runners + thread) << 32U, 700);
      }
    }).detach();
    await(stopped, thread + 1);
  }
  alarm(600);
  malloc_is_locked = true;
  await(finished, runners);
  stop("passed\n", EXIT_SUCCESS);
}

}  // namespace
}  // namespace stress

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);
void* __libc_memalign(std::size_t, std::size_t);
void __libc_free(void*);

void* malloc(std::size_t bytes) noexcept { return stress::enter_malloc(), __libc_malloc(bytes); }
void* calloc(std::size_t count, std::size_t each) noexcept {
  return stress::enter_malloc(), __libc_calloc(count, each);
}
void* realloc(void* block, std::size_t bytes) noexcept { return stress::enter_malloc(), __libc_realloc(block, bytes); }
void* aligned_alloc(std::size_t unit, std::size_t bytes) noexcept {
  return stress::enter_malloc(), __libc_memalign(unit, bytes);
}
int posix_memalign(void** block, std::size_t unit, std::size_t bytes) noexcept {
  *block = aligned_alloc(unit, bytes);
  return *block == nullptr ? ENOMEM : 0;
}
void free(void* block) noexcept { stress::enter_malloc(), __libc_free(block); }
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

int main(int argc, char** argv) {
  if (argc == 1) {
    stress::run();
  }
  if (argc == 2 && argv[1] == std::string_view("--control")) {
    stress::malloc_is_locked = true;
    bubble::concurrent_map<int, std::string>().try_emplace(1, 100U, 'x');
    return EXIT_SUCCESS;
  }
  std::fputs("usage: stopped_in_malloc [--control]\n", stderr);
  return 2;
}
