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

/// `find` returns the word in the value, or `absent`. A map may also have `erase`, `scan`, `find_many`, a type `scope`
/// that is held around each batch, and a type `unsynchronised`. To be updated it needs `fetch_add` for a counter, and
/// otherwise `assign`, which returns whether the key was present.
template <class Map, class Key, class Value>
concept map_of = requires(Map map, const Key& key, std::uint64_t word) {
  requires std::constructible_from<Map, const map_settings&>;
  { map.find(key) } -> std::same_as<std::uint64_t>;
  { map.insert(key, holding<Value>(word)) } -> std::same_as<bool>;
};

template <key_type Key, value_type Value, map_of<Key, Value> Map>
class adapter final : public subject {
 public:
  explicit adapter(const map_settings& settings) : map_(settings) {}

  std::uint64_t apply(operation what, const batch& keys, std::size_t first, std::size_t last) override {
    const work items{keys.keys<Key>() + first, keys.values() + first, last - first};
    if constexpr (requires { typename Map::scope; }) {
      [[maybe_unused]] const typename Map::scope scope;
      return dispatch(what, items);
    } else {
      return dispatch(what, items);
    }
  }

  tally scan() override {
    if constexpr (requires(tally seen) { map_.scan(seen); }) {
      tally seen;
      map_.scan(seen);
      return seen;
    } else {
      throw std::invalid_argument("this map has no scan");
    }
  }

  [[nodiscard]] bool synchronised() const override {
    return !requires { typename Map::unsynchronised; };
  }

 private:
  struct work {
    const Key* keys;
    const std::uint32_t* values;
    std::size_t size;
  };

  /// Sums `step(key, value)` over every `Stride` keys. Out of line, so that each loop gets its own
  /// registers and shows by name in a profile.
  template <std::size_t Stride = 1>
  [[gnu::noinline]] static std::uint64_t sum(const Key* keys, const std::uint32_t* values, std::size_t size,
                                             auto step) {
    std::uint64_t total = 0;
    for (std::size_t i = 0; i < size; i += Stride) {
      total += step(keys + i, values + i);
    }
    return total;
  }

  static std::uint64_t count(bool right) { return right ? 1 : 0; }
  static std::uint64_t check(std::uint64_t found, std::uint32_t value) {
    return count(static_cast<std::uint32_t>(found) == value);
  }

  std::uint64_t dispatch(operation what, work items) {
    const auto [keys, values, size] = items;
    const auto find = [this](auto key, auto value) BENCH_INLINE { return check(map_.find(*key), *value); };
    const auto insert = [this](auto key, auto value)
                            BENCH_INLINE { return count(map_.insert(*key, holding<Value>(*value))); };
    if (what == operation::find) {
      return sum(keys, values, size, find);
    }
    if (what == operation::insert) {
      return sum(keys, values, size, insert);
    }
    if constexpr (requires { map_.erase(*items.keys); }) {
      const auto erase = [this](auto key, auto) BENCH_INLINE { return count(map_.erase(*key)); };
      const auto replace = [=](auto key, auto value) BENCH_INLINE {
        const std::uint64_t erased = erase(key, value);
        return erased + insert(key + 1, value + 1);
      };
      const auto mixed = [=](auto key, auto value) BENCH_INLINE {
        constexpr std::size_t reads = mixed_group - 2;
        std::uint64_t right = 0;
        for (std::size_t i = 0; i < reads; ++i) {
          right += find(key + i, value + i);
        }
        return right + replace(key + reads, value + reads);
      };
      if (what == operation::erase) {
        return sum(keys, values, size, erase);
      }
      if (what == operation::churn) {
        return sum<2>(keys, values, size, replace);
      }
      if (what == operation::mixed) {
        return sum<mixed_group>(keys, values, size, mixed);
      }
    }
    if constexpr (counter<Value> && requires { map_.fetch_add(*items.keys, increment); }) {
      if (what == operation::update) {
        return sum(keys, values, size, [this](auto key, auto value) BENCH_INLINE {
          return check(map_.fetch_add(*key, increment), *value);
        });
      }
    } else if constexpr (requires { map_.assign(*items.keys, holding<Value>(increment)); }) {
      if (what == operation::update) {
        return sum(keys, values, size, [this](auto key, auto value) BENCH_INLINE {
          return count(map_.assign(*key, holding<Value>(*value + increment)));
        });
      }
    }
    if (what == operation::count_increments) {
      return sum(keys, values, size, [this](auto key, auto) BENCH_INLINE { return map_.find(*key) / increment; });
    }
    if constexpr (requires { map_.find_many(std::span(items.keys, items.size), [](std::size_t, std::uint64_t) {}); }) {
      if (what == operation::find_many) {
        std::uint64_t right = 0;
        map_.find_many(std::span(keys, size),
                       [&](std::size_t index, std::uint64_t found) { right += check(found, items.values[index]); });
        return right;
      }
    }
    throw std::invalid_argument("this map has no such operation");
  }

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

template <template <class, class> class Map>
std::unique_ptr<subject> make_any(const map_settings& settings) {
  return make<Map, shape::integer, shape::record, shape::shared, shape::uuid, shape::name, shape::string, shape::path,
              shape::pairs>(settings);
}

}  // namespace bench
