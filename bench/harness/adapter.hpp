// The timed loops. They are written once, and compiled with each map's calls inline.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>

#include "harness/subject.hpp"

namespace bench {

/// `find` returns the word in the value, or `absent`. A map may also have `find_many` and `batch`.
template <class Map, class Key, class Value>
concept map_of = requires(Map map, const Key& key, std::uint64_t word, tally seen) {
  requires std::constructible_from<Map, const map_settings&>;
  { map.find(key) } -> std::same_as<std::uint64_t>;
  { map.insert(key, holding<Value>(word)) } -> std::same_as<bool>;
  { map.erase(key) } -> std::same_as<bool>;
  { map.fetch_add(key, word) } -> std::same_as<std::uint64_t>;      // for a counter that is present
  map.count(key);                                                   // adds `increment` to a counter that may be absent
  { map.assign(key, holding<Value>(word)) } -> std::same_as<bool>;  // for any other value; whether it was present
  map.scan(seen);
};

/// Sums `step(i)` over every `Stride` indices. It is out of line, so that each loop gets its own registers and
/// shows by name in a profile.
template <std::size_t Stride = 1>
[[gnu::noinline]] std::uint64_t sum(std::size_t first, std::size_t last, std::invocable<std::size_t> auto step) {
  std::uint64_t total = 0;
  for (std::size_t i = first; i < last; i += Stride) {
    total += step(i);
  }
  return total;
}

inline std::uint64_t score(bool right) { return right ? 1 : 0; }
inline std::uint64_t check(std::uint64_t found, std::uint32_t value) {
  return score(static_cast<std::uint32_t>(found) == value);
}

template <key_type Key, value_type Value, map_of<Key, Value> Map>
class adapter final : public subject {
 public:
  explicit adapter(const map_settings& settings) : map_(settings) {}

  std::uint64_t apply(operation what, const batch& from, std::size_t first, std::size_t last) override {
    const Key* const keys = from.keys<Key>();
    const std::uint32_t* const values = from.values();
    const bool* const writes = from.writes.data();
    const auto find = [=, this](std::size_t i) BENCH_INLINE { return check(map_.find(keys[i]), values[i]); };
    const auto erase = [=, this](std::size_t i) BENCH_INLINE { return score(map_.erase(keys[i])); };
    const auto insert = [=, this](std::size_t i)
                            BENCH_INLINE { return score(map_.insert(keys[i], holding<Value>(values[i]))); };
    const auto update = [=, this](std::size_t i) BENCH_INLINE {
      if constexpr (counter<Value>) {
        return check(map_.fetch_add(keys[i], increment), values[i]);
      } else {
        return score(map_.assign(keys[i], holding<Value>(values[i] + increment)));
      }
    };
    const auto replace = [=](std::size_t i) BENCH_INLINE {
      const std::uint64_t erased = erase(i);
      return erased + insert(i + 1);
    };
    std::uint64_t error = 0;
    switch (what) {
      case operation::find_many:
        if constexpr (requires { map_.find_many(std::span(keys, last), [](std::size_t, std::uint64_t) {}); }) {
          std::uint64_t right = 0;
          map_.find_many(std::span(keys + first, last - first),
                         [&](std::size_t i, std::uint64_t found) { right += check(found, values[first + i]); });
          return right;
        }
        [[fallthrough]];
      case operation::find:
        return sum(first, last, find);
      case operation::serial:
        // `error` is 0 after a right result, but the processor cannot pick the next key until it knows that.
        return sum(first, last, [=, this, &error](std::size_t i) BENCH_INLINE {
          error = static_cast<std::uint32_t>(map_.find(keys[i ^ (error & 1)])) ^ values[i];
          return score(error == 0);
        });
      case operation::batch:
        if constexpr (requires { map_.batch(std::span(keys, last), [](std::size_t) {}); }) {
          std::uint64_t right = 0;
          map_.batch(std::span(keys + first, last - first),
                     [&](std::size_t i) BENCH_INLINE { right += update(first + i); });
          return right;
        }
        [[fallthrough]];
      case operation::update:
        return sum(first, last, update);
      case operation::insert:
        return sum(first, last, insert);
      case operation::erase:
        return sum(first, last, erase);
      case operation::churn:
        return sum<2>(first, last, replace);
      case operation::mixed:
        return sum<mixed_group>(first, last, [=](std::size_t group) BENCH_INLINE {
          constexpr std::size_t reads = mixed_group - 2;
          std::uint64_t right = 0;
          for (std::size_t i = 0; i < reads; ++i) {
            right += find(group + i);
          }
          return right + replace(group + reads);
        });
      case operation::blend:
        return sum(first, last, [=](std::size_t i) BENCH_INLINE { return writes[i] ? update(i) : find(i); });
      case operation::count:
        if constexpr (counter<Value>) {
          return sum(first, last, [=, this](std::size_t i) BENCH_INLINE {
            if (writes[i]) {
              map_.count(keys[i]);
              return score(true);  // the caller checks the total afterwards
            }
            const std::uint64_t found = map_.find(keys[i]);
            return check(found, absent) + check(found, 0);
          });
        }
    }
    throw std::invalid_argument("this shape has no counter");
  }

  tally scan() override {
    tally seen;
    map_.scan(seen);
    return seen;
  }

 private:
  Map map_;
};

/// Each `Map` needs its own name: g++ merges these across files even from anonymous namespaces.
template <template <class, class> class Map, shape First, shape... Others>
std::unique_ptr<subject> make(const map_settings& settings) {
  if (settings.entries == First) {
    return std::make_unique<adapter<key_of<First>, value_of<First>, Map<key_of<First>, value_of<First>>>>(settings);
  }
  if constexpr (sizeof...(Others) > 0) {
    return make<Map, Others...>(settings);
  } else {
    throw std::invalid_argument("this map is not built for this shape");
  }
}

template <template <class, class> class Map, shape... Others>
std::unique_ptr<subject> make_main(const map_settings& settings) {
  return make<Map, shape::integer, shape::record, shape::shared, shape::name, Others...>(settings);
}

template <template <class, class> class Map>
std::unique_ptr<subject> make_any(const map_settings& settings) {
  return make_main<Map, shape::path, shape::pairs>(settings);
}

}  // namespace bench
