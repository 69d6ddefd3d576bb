// boost::unordered_flat_map in shards under mutexes.
#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <mutex>
#include <utility>

#include "harness/adapter.hpp"

namespace bench {
namespace {

template <key_type Key, value_type Value>
using flat_map = boost::unordered_flat_map<Key, Value, peer_hash>;

template <key_type Key, value_type Value>
BENCH_INLINE inline std::uint64_t word_at(const flat_map<Key, Value>& map, const Key& key) {
  const auto entry = map.find(key);
  return entry != map.end() ? word_in(entry->second) : absent;
}

template <key_type Key, value_type Value>
class sharded_map {
 public:
  explicit sharded_map(const map_settings& settings) {
    for (shard& part : shards_) {
      part.map.reserve(settings.capacity / shard_count);
    }
  }

  BENCH_INLINE std::uint64_t find(const Key& key) {
    return locked(key, [&](auto& map) { return word_at(map, key); });
  }
  BENCH_INLINE bool insert(const Key& key, source_of<Value>&& value) {
    return locked(key, [&](auto& map) { return map.try_emplace(key, std::move(value)).second; });
  }
  BENCH_INLINE bool erase(const Key& key) {
    return locked(key, [&](auto& map) { return map.erase(key) != 0; });
  }
  BENCH_INLINE std::uint64_t fetch_add(const Key& key, std::uint64_t delta) {
    return locked(key, [&](auto& map) { return add_to(map[key], delta); });
  }
  BENCH_INLINE void count(const Key& key) { fetch_add(key, increment); }
  BENCH_INLINE bool assign(const Key& key, source_of<Value>&& value) {
    return locked(key, [&](auto& map) { return !map.insert_or_assign(key, std::move(value)).second; });
  }

  BENCH_INLINE void scan(tally& seen) {
    for (shard& part : shards_) {
      const std::scoped_lock lock(part.mutex);
      for (const auto& entry : part.map) {
        seen.add(word_in(entry.second));
      }
    }
  }

 private:
  static constexpr std::size_t shard_count = 256;

  struct alignas(128) shard {
    std::mutex mutex;
    flat_map<Key, Value> map;
  };

  BENCH_INLINE auto locked(const Key& key, auto action) {
    // Boost uses the lowest byte of the hash and its highest bits.
    shard& part = shards_[(peer_hash{}(key) >> 8) % shard_count];
    const std::scoped_lock lock(part.mutex);
    return action(part.map);
  }

  std::array<shard, shard_count> shards_;
};

const bool enrolled = enrol("sharded", make_any<sharded_map>);

}  // namespace
}  // namespace bench
