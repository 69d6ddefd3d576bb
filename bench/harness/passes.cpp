// The rows that are timed in whole passes: a scan, or the life of a new map. A slice holds one pass or more.
#include <functional>

#include "harness/rows.hpp"

namespace bench {
namespace {

/// One pass over more keys outlasts a slice and overflows the caches, so nothing would be gained by warming them.
constexpr std::uint32_t largest_warmed = 100'000;

figures warm_and_time(const trial& on, const std::function<double()>& slice) {
  if (on.size <= largest_warmed) {
    slice();
  }
  return {{"rate", slice()}};
}

/// Has the team run `work` on one new map after another, and returns the maps done in a second. The time runs from a
/// map's construction until the last thread has finished with it, and so leaves out `check` and the destruction.
double time_new_maps(const trial& on, std::size_t capacity, double seconds,
                     const std::function<void(subject&, unsigned, batch&)>& work,
                     const std::function<void(subject&)>& check) {
  std::unique_ptr<subject> map;
  clock::time_point began;
  double timed = 0;
  double maps = 0;
  on.threads.run([&](unsigned thread, clock::time_point start) {
    const std::function<void()> next_map = [&] {
      if (map) {
        timed += seconds_since(began);
        ++maps;
        const bool last = seconds_since(start) >= seconds;
        if (last) {
          check(*map);
        }
        map.reset();
        if (last) {
          return;
        }
      }
      began = clock::now();
      map = on.make_map(capacity);
    };
    batch keys(on.settings.entries);
    for (on.threads.meet(next_map); map; on.threads.meet(next_map)) {
      work(*map, thread, keys);
    }
  });
  return maps / timed;
}

figures measure_fill(const trial& on, std::size_t capacity, double seconds) {
  const auto work = [&](subject& map, unsigned thread, batch& keys) {
    insert_all(map, on.part(on.positions(), thread), keys);
  };
  const auto check = [&](subject& map) {
    require(on.size > largest_warmed || map.scan().entries == on.size, "the map lost an entry");
  };
  return warm_and_time(on, [&] { return on.size * time_new_maps(on, capacity, seconds, work, check); });
}

}  // namespace

figures measure_grow(trial& on, double seconds) { return measure_fill(on, 0, seconds); }

figures measure_insert(trial& on, double seconds) { return measure_fill(on, on.size, seconds); }

figures measure_count(trial& on, double seconds) {
  // Four calls for each possible key leave a third of the keys present, and about one lookup in six hits.
  const std::size_t batches = std::size_t{on.size} * 4 / on.threads.size() / batch::capacity + 1;
  struct alignas(128) thread_state {
    sampler reads;
    std::uint64_t counted = 0;  ///< in the latest map
  };
  std::vector<thread_state> states;
  states.reserve(on.threads.size());
  for (unsigned thread = 0; thread < on.threads.size(); ++thread) {
    states.push_back({.reads = sampler(distribution::uniform, on.size, thread)});
  }
  const auto work = [&](subject& map, unsigned thread, batch& keys) {
    thread_state& self = states[thread];
    self.counted = 0;
    for (std::size_t i = 0; i < batches; ++i) {
      self.reads.draw(keys);
      self.counted += self.reads.choose_writes(keys, 10);
      keys.finish();
      apply(map, operation::count, keys);
    }
  };
  const auto check = [&](subject& map) {
    std::uint64_t counted = 0;
    for (const thread_state& state : states) {
      counted += state.counted;
    }
    require(map.scan().increments == counted, "the map lost a count");
  };
  const auto calls = static_cast<double>(batches * batch::capacity * on.threads.size());
  return warm_and_time(on, [&] { return calls * time_new_maps(on, 0, seconds, work, check); });
}

figures measure_scan(trial& on, double seconds) {
  on.age();
  return warm_and_time(on, [&] {
    double scans = 0;
    const double taken = on.threads.run([&](unsigned thread, clock::time_point start) {
      // One thread scans, since libcuckoo's scan locks the whole table.
      for (; thread == 0 && (scans == 0 || seconds_since(start) < seconds); ++scans) {
        on.check_entries();
      }
    });
    return scans * on.size / taken;
  });
}

}  // namespace bench
