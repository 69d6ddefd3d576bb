// bubble, with default options but for the capacity and whether it may grow.
#pragma once

#include <bubble/concurrent_map.hpp>

#include "harness/adapter.hpp"

namespace bench {

/// Calls pass a `Key`, and the map's own key type is `Stored`.
template <key_type Key, value_type Value, std::destructible Stored>
class bubble_storing {
 public:
  explicit bubble_storing(const map_settings& settings) : map_(options(settings)) {}

  BENCH_INLINE std::uint64_t find(const Key& key) {
    std::uint64_t word = absent;
    map_.visit(key, [&](const Value& value) { word = word_in(value); });
    return word;
  }
  BENCH_INLINE bool insert(const Key& key, source_of<Value>&& value) { return map_.insert(key, std::move(value)); }
  BENCH_INLINE bool erase(const Key& key) { return map_.erase(key); }
  BENCH_INLINE std::uint64_t fetch_add(const Key& key, std::uint64_t delta) {
    if constexpr (std::same_as<Value, record>) {
      std::uint64_t previous = absent;
      map_.update(key, [&](record value) {
        previous = add_to(value, delta);
        return value;
      });
      return previous;
    } else {
      return map_.fetch_add(key, delta);
    }
  }
  BENCH_INLINE void count(const Key& key) {
    if constexpr (std::same_as<Value, record>) {
      map_.upsert(key, holding<record>(increment), [](record value) {
        add_to(value, increment);
        return value;
      });
    } else {
      map_.fetch_add(key, increment);
    }
  }
  BENCH_INLINE bool assign(const Key& key, source_of<Value>&& value) {
    return !map_.insert_or_assign(key, std::move(value));
  }

  BENCH_INLINE void scan(tally& seen) {
    map_.for_each([&](const auto& /*key*/, const Value& value) { seen.add(word_in(value)); });
  }

  void find_many(std::span<const Key> keys, std::invocable<std::size_t, std::uint64_t> auto visitor) {
    map_.find_many(keys, [&](std::size_t index, const Value& value) { visitor(index, word_in(value)); });
  }

  void batch(std::span<const Key> keys, std::invocable<std::size_t> auto call) { map_.batch(keys, call); }

 private:
  static bubble::options options(const map_settings& settings) {
    bubble::options chosen;
    chosen.capacity = settings.capacity;
    chosen.growable = settings.growable;
    return chosen;
  }

  bubble::concurrent_map<Stored, Value> map_;
};

}  // namespace bench
