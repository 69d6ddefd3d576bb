// One source for tbb::concurrent_hash_map and bubble::concurrent_hash_map.
#pragma once

#include "harness/adapter.hpp"

namespace bench {

template <key_type Key>
struct peer_compare {
  static std::size_t hash(const Key& key) { return peer_hash{}(key); }
  static bool equal(const Key& left, const Key& right) { return left == right; }
};

template <class Map>
class through_accessors {
  using Key = typename Map::key_type;
  using Value = typename Map::mapped_type;

 public:
  explicit through_accessors(const map_settings& settings, const typename Map::allocator_type& allocator = {})
      : map_(settings.capacity, allocator) {}

  BENCH_INLINE std::uint64_t find(const Key& key) {
    typename Map::const_accessor entry;
    return map_.find(entry, key) ? word_in(entry->second) : absent;
  }
  BENCH_INLINE bool insert(const Key& key, source_of<Value>&& value) { return map_.emplace(key, std::move(value)); }
  BENCH_INLINE bool erase(const Key& key) { return map_.erase(key); }
  BENCH_INLINE std::uint64_t fetch_add(const Key& key, std::uint64_t delta) {
    typename Map::accessor entry;
    return map_.find(entry, key) ? add_to(entry->second, delta) : absent;
  }
  BENCH_INLINE void count(const Key& key) {
    typename Map::accessor entry;
    map_.insert(entry, key);
    add_to(entry->second, increment);
  }
  BENCH_INLINE bool assign(const Key& key, source_of<Value>&& value) {
    typename Map::accessor entry;
    if (!map_.find(entry, key)) {
      return false;
    }
    entry->second = std::move(value);
    return true;
  }

  BENCH_INLINE void scan(tally& seen) {
    for (const auto& entry : map_) {
      seen.add(word_in(entry.second));
    }
  }

  template <std::invocable<std::size_t> Call>
    requires requires(Map map, std::span<const Key> keys, Call call) { map.batch(keys, call); }
  void batch(std::span<const Key> keys, Call call) {
    map_.batch(keys, call);
  }

 private:
  Map map_;
};

}  // namespace bench
