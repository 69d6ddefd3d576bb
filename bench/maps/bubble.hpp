// bubble, with default options but for the capacity and, where one is asked for, the load.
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
  BENCH_INLINE bool assign(const Key& key, source_of<Value>&& value) {
    return !map_.insert_or_assign(key, std::move(value));
  }

  BENCH_INLINE void scan(tally& seen) {
    map_.for_each([&](const auto& /*key*/, const Value& value) { seen.add(word_in(value)); });
  }

  void find_many(std::span<const Key> keys, std::invocable<std::size_t, std::uint64_t> auto visitor)
    requires std::same_as<Value, std::uint64_t>
  {
    map_.find_many(keys, visitor);
  }

 private:
  static bubble::options options(const map_settings& settings) {
    bubble::options chosen;
    chosen.capacity = settings.capacity;
    chosen.max_load_factor = settings.load;
    return chosen;
  }

  std::conditional_t<std::same_as<Stored, uuid>, bubble::concurrent_map<Stored, Value, peer_hash>,
                     bubble::concurrent_map<Stored, Value>>
      map_;
};

}  // namespace bench
