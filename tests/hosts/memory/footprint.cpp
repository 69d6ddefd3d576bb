// The memory that a service's habits cost, against a yardstick that is measured in the same run.

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdio>
#include <memory>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

#include "cases.hpp"

namespace hosts {
namespace {

/// Follows the rise in resident memory, in MiB.
struct gauge {
  double before = resident();
  double highest = 0;
  double last = 0;

  void sample() {
    last = (resident() - before) / mebibyte;
    highest = std::max(highest, last);
  }
};

/// Runs the work in a new process, so that it cannot reuse memory that earlier work left behind.
gauge measure(const std::invocable<gauge&> auto& work) {
  void* shared = mmap(nullptr, sizeof(gauge), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  REQUIRE(shared != MAP_FAILED);
  const pid_t child = fork();
  if (child == 0) {
    work(*new (shared) gauge);
    _exit(0);
  }
  int status = 0;
  REQUIRE(child > 0 && waitpid(child, &status, 0) == child && status == 0);
  return *static_cast<gauge*>(shared);
}

/// A shrunken table must grow again, and has two sizes at once while it does. Retired nodes come and go too.
constexpr double shrink_allowance = 4;

// Each burst leaves a few entries, so every peak is a little higher than the last.
void creep_up(shape what, bool shrink, gauge& memory) {
  constexpr u64 burst = 4000;
  const auto map = make_store(library::bubble, what);
  for (u64 first = 0; first < 50 * burst; first += burst) {
    insert_keys(*map, first, burst);
    memory.sample();
    for (u64 key = first; key < first + burst; ++key) REQUIRE(key % 50 == 49 || map->erase(key));
    if (shrink) map->shrink_to_fit();
  }
}

// The same on two threads, with a timer that ticks as they begin to insert and as they begin to erase.
void write_beside_timer(shape what, bool shrink, gauge& memory) {
  constexpr unsigned writers = 2;
  constexpr u64 burst = 2500;
  constexpr u64 rounds = 45;
  const auto map = make_store(library::bubble, what);
  stress::barrier together(writers + 1);
  const auto write = [&](u64 writer) {
    for (u64 round = 0; round < rounds; ++round) {
      const u64 first = ((round * writers) + writer) * burst;
      together.wait();
      insert_keys(*map, first, burst);
      together.wait();
      for (u64 key = first; key < first + burst; ++key) REQUIRE(key % 50 == 49 || map->erase(key));
      together.wait();
    }
  };
  std::vector<std::thread> threads;
  while (threads.size() < writers) threads.emplace_back(write, threads.size());
  for (u64 round = 0; round < rounds; ++round) {
    together.wait();
    if (shrink) map->shrink_to_fit();
    together.wait();
    memory.sample();
    if (shrink) map->shrink_to_fit();
    together.wait();
    // A busy machine may run the ticks above at any point of the writers' work, but this one always finds free nodes.
    if (shrink) map->shrink_to_fit();
  }
  for (std::thread& thread : threads) thread.join();
}

void shrinking_costs_nothing(void (*work)(shape, bool, gauge&), shape what) {
  const gauge without = measure([=](gauge& memory) { work(what, false, memory); });
  const gauge with = measure([=](gauge& memory) { work(what, true, memory); });
  require_at_most("MiB with shrink_to_fit", with.highest, without.highest + shrink_allowance);
}

gauge peak_in_turn(library from, shape what, bool shrink) {
  return measure([=](gauge& memory) {
    constexpr u64 peak = 50'000;
    std::array<std::unique_ptr<store>, 4> maps;
    for (auto& map : maps) {
      map = make_store(from, what);
      insert_keys(*map, 0, peak);
      for (u64 key = 0; key < peak; ++key) REQUIRE(key % 1000 == 0 || map->erase(key));
      if (shrink) map->shrink_to_fit();
    }
    memory.sample();
  });
}

void maps_share_their_peaks(shape what) {
  const gauge tbb = peak_in_turn(library::tbb, what, false);
  require_at_most("MiB with shrink_to_fit", peak_in_turn(library::bubble, what, true).last, 1.5 * tbb.last);
  require_at_most("MiB without it", peak_in_turn(library::bubble, what, false).last, 1.5 * tbb.last);
}

// The keys of each burst are longer than those of the last, so none fits in the place that an earlier one left.
gauge drift(const std::invocable<u64, std::size_t> auto& insert, const std::invocable<u64, std::size_t> auto& erase) {
  return measure([&](gauge& memory) {
    constexpr u64 burst = 20'000;
    for (std::size_t length = 24; length < 240; length += 26) {
      for (u64 key = 0; key < burst; ++key) REQUIRE(insert(key, length));
      memory.sample();
      for (u64 key = 0; key < burst; ++key) REQUIRE(key % 2000 == 0 || erase(key, length));
    }
  });
}

void drifting_lengths() {
  std::unordered_map<std::string, u64> plain;
  const auto text = [](u64 key, std::size_t length) {
    const std::string digits = std::to_string(key);
    return std::string(length, '/').replace(0, digits.size(), digits);
  };
  const gauge on_malloc = drift([&](u64 key, std::size_t length) { return plain.emplace(text(key, length), 0).second; },
                                [&](u64 key, std::size_t length) { return plain.erase(text(key, length)) == 1; });
  const auto map = make_store(library::bubble, shape::paths);
  const gauge ours =
      drift([&](u64 key, std::size_t length) { return map->insert(stress::key_of_length(key, length), 0); },
            [&](u64 key, std::size_t length) { return map->erase(stress::key_of_length(key, length)); });
  require_at_most("MiB with string_key", ours.highest, 3 * on_malloc.highest);
}

// Each request takes many handles and keeps one, which must not hold on to the room that the others took.
void kept_handles(bool thread_each) {
  constexpr u64 taken = 100;
  constexpr u64 warm_up = 100;
  constexpr u64 requests = 2000;
  const auto map = make_store(library::bubble, shape::records, taken + warm_up + requests);
  insert_keys(*map, 0, taken);
  const auto request = [&](u64 number) {
    for (u64 key = 0; key < taken; ++key) map->keep(key == number % taken ? taken + number : key, key);
    for (u64 place = 0; place < taken; ++place) map->release(place);
  };
  double before = 0;
  for (u64 number = 0; number < warm_up + requests; ++number) {
    if (number == warm_up) before = resident();
    thread_each ? std::thread(request, number).join() : request(number);
  }
  require_at_most("bytes a handle", (resident() - before) / requests, 99);
  map->clear();
  for (u64 number = 0; number < warm_up + requests; ++number) REQUIRE(map->kept(taken + number) == number % taken);
}

double count_mappings() {
  std::FILE* const list = std::fopen("/proc/self/maps", "r");
  REQUIRE(list != nullptr);
  double lines = 0;
  for (int c = std::fgetc(list); c != EOF; c = std::fgetc(list)) lines += c == '\n' ? 1 : 0;
  std::fclose(list);
  return lines;
}

// A process may have only 65,530 mappings, however much memory there is.
void mappings_follow_bytes(shape what) {
  const double before = count_mappings();
  gauge memory;
  std::array<std::unique_ptr<store>, 30> maps;
  for (auto& map : maps) {
    map = make_store(library::bubble, what);
    insert_keys(*map, 0, 4000);
  }
  memory.sample();
  require_at_most("mappings", count_mappings() - before, 10 + (memory.last / 4));
}

}  // namespace

case_list footprint_cases() {
  using enum shape;
  return {{"shrink_on_one_thread.map", [] { shrinking_costs_nothing(creep_up, records); }},
          {"shrink_on_one_thread.hash_map", [] { shrinking_costs_nothing(creep_up, locked_records); }},
          {"shrink_beside_writers.map", [] { shrinking_costs_nothing(write_beside_timer, records); }},
          {"shrink_beside_writers.hash_map", [] { shrinking_costs_nothing(write_beside_timer, locked_records); }},
          {"peaks.map", [] { maps_share_their_peaks(records); }},
          {"peaks.hash_map", [] { maps_share_their_peaks(locked_records); }},
          {"mappings.map", [] { mappings_follow_bytes(records); }},
          {"mappings.hash_map", [] { mappings_follow_bytes(locked_records); }},
          {"drifting_lengths", drifting_lengths},
          {"kept_handles", [] { kept_handles(false); }},
          {"handles_of_exited_threads", [] { kept_handles(true); }}};
}

}  // namespace hosts
