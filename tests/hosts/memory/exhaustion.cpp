// A service whose memory has run out drops its cache, by clear() and then shrink_to_fit().

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <bubble/memory.hpp>
#include <cstdlib>
#include <memory>
#include <new>

#include "cases.hpp"
#include "interposed.hpp"

namespace hosts {
namespace {

/// The stack counts towards the limit, so it must have grown beforehand.
[[gnu::noinline]] void grow_stack() {
  std::array<volatile char, 1 << 19U> room;
  for (std::size_t at = room.size(); at != 0; at -= 1024) room[at - 1] = 0;
}

void limit_address_space(double more_bytes) {
  grow_stack();
  rlimit limit{};
  REQUIRE(getrlimit(RLIMIT_AS, &limit) == 0);
  limit.rlim_cur = static_cast<rlim_t>(stress::bytes_in("/proc/self/status", "VmSize:") + more_bytes);
  REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
}

void fill_until_refused(store& map) {
  try {
    for (u64 key = map.size();; ++key) REQUIRE(map.insert(key, key));
  } catch (const std::bad_alloc&) {
    // This is the only way out of the loop.
  }
}

void take_what_is_left() {
  while (mmap(nullptr, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED) {
  }
  for (const std::size_t bytes : {4096U, 256U, 16U}) {
    void* volatile block = nullptr;  // so that no compiler drops the calls
    do {
      block = std::malloc(bytes);
    } while (block != nullptr);
  }
}

// If either call throws, the program terminates.
void drop_cache(shape what, u64 handles) {
  const auto cache = make_store(library::bubble, what, handles);
  cache->reserve(400'000);  // nodes, and not a larger table, are to be what is refused
  insert_keys(*cache, 0, 20'000);
  for (u64 key = 0; key < handles; ++key) cache->keep(key, key);
  // The library may have address space in reserve that the cache cannot use. Smaller maps take that.
  std::array<std::unique_ptr<store>, 16> others;
  for (auto& map : others) map = make_store(library::bubble, shape::records);

  limit_address_space(2 * mebibyte);
  fill_until_refused(*cache);
  take_what_is_left();
  for (auto& map : others) fill_until_refused(*map);
  take_what_is_left();

  const double full = resident();
  const auto in_values = static_cast<double>(cache->size() * stress::record_bytes);
  std::printf("clearing %zu entries\n", cache->size());
  cache->clear();
  REQUIRE(cache->size() == 0 && !cache->find(0));
  for (u64 key = 0; key < handles; ++key) REQUIRE(cache->kept(key) == key);

  std::puts("shrinking");
  cache->shrink_to_fit();
  require_at_most("MiB resident", resident() / mebibyte, (full - (in_values / 2)) / mebibyte);
  insert_keys(*cache, 0, 1000);
}

// The map grows through small regions, tables with mappings of their own, and huge pages, with handles beside it.
void live_through_refusals(long after, long refused) {
  constexpr u64 count = 130'000;
  const auto map = make_store(library::bubble, shape::paths, 1);
  const auto until_granted = [&](auto call) {
    for (const std::size_t size = map->size();; REQUIRE(map->size() == size)) {
      try {
        return call();
      } catch (const std::bad_alloc&) {
        REQUIRE(has_refused_a_mapping());
      }
    }
  };
  const auto key = [](u64 number) { return stress::key_of_length(number, 100); };
  refuse_mappings(after, refused);
  for (u64 number = 0; number < count; ++number) until_granted([&] { REQUIRE(map->insert(key(number), number)); });
  for (u64 number = 0; number < count; number += 7) REQUIRE(map->find(key(number)) == number);
  map->clear();
  until_granted([&] { map->shrink_to_fit(); });
  REQUIRE(bubble::memory_usage().used < 100'000 && bubble::memory_usage().held < 1'000'000);
}

// Each trial has a process to itself, so that it begins with no regions.
void refuse_each_mapping() {
  constexpr int none_refused = 3;
  for (long after = 0;; ++after) {
    const pid_t child = fork();
    if (child == 0) {
      live_through_refusals(after, after % 2 == 0 ? 1 : 5);
      _exit(has_refused_a_mapping() ? 0 : none_refused);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child && WIFEXITED(status));
    if (WEXITSTATUS(status) != 0) {
      REQUIRE(WEXITSTATUS(status) == none_refused && after >= 6);
      return;
    }
  }
}

}  // namespace

case_list exhaustion_cases() {
  return {{"each_mapping", refuse_each_mapping},
          {"map", [] { drop_cache(shape::records, 0); }},
          {"hash_map", [] { drop_cache(shape::locked_records, 0); }},
          {"three_handles", [] { drop_cache(shape::records, 3); }},
          {"thousand_handles", [] { drop_cache(shape::records, 1000); }},
          {"equal_hashes.map", [] { drop_cache(shape::colliding_records, 0); }},
          {"equal_hashes.hash_map", [] { drop_cache(shape::colliding_locked_records, 0); }}};
}

}  // namespace hosts
