// boost::unordered_flat_map: bare, as the limit for reads, and in shards under mutexes.
#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <mutex>
#include <utility>

#include "harness/adapter.hpp"

namespace bench {
namespace {

template <class Key>
using flat_map = boost::unordered_flat_map<Key, std::uint64_t, peer_hash>;

template <class Key>
BENCH_INLINE inline std::uint64_t value_of(const flat_map<Key>& map, const Key& key) {
  const auto entry = map.find(key);
  return entry != map.end() ? entry->second : absent;
}

template <class Key>
class bare_map {
 public:
  using unsynchronised = void;

  explicit bare_map(const map_settings& settings) { map_.reserve(settings.capacity); }

  BENCH_INLINE std::uint64_t find(const Key& key) { return value_of(map_, key); }
  BENCH_INLINE bool insert(const Key& key, std::uint64_t value) { return map_.try_emplace(key, value).second; }

 private:
  flat_map<Key> map_;
};

template <class Key>
class sharded_map {
 public:
  explicit sharded_map(const map_settings& settings) {
    for (shard& part : shards_) {
      part.map.reserve(settings.capacity / shard_count);
    }
  }

  BENCH_INLINE std::uint64_t find(const Key& key) {
    return locked(key, [&](auto& map) { return value_of(map, key); });
  }
  BENCH_INLINE bool insert(const Key& key, std::uint64_t value) {
    return locked(key, [&](auto& map) { return map.try_emplace(key, value).second; });
  }
  BENCH_INLINE bool erase(const Key& key) {
    return locked(key, [&](auto& map) { return map.erase(key) != 0; });
  }
  BENCH_INLINE std::uint64_t fetch_add(const Key& key, std::uint64_t delta) {
    return locked(key, [&](auto& map) {
      std::uint64_t& value = map[key];
      return std::exchange(value, value + delta);
    });
  }

 private:
  static constexpr std::size_t shard_count = 256;

  struct alignas(128) shard {
    std::mutex mutex;
    flat_map<Key> map;
  };

  BENCH_INLINE auto locked(const Key& key, auto action) {
    // Boost uses the lowest byte of the hash and its highest bits.
    shard& part = shards_[(peer_hash{}(key) >> 8) % shard_count];
    const std::scoped_lock lock(part.mutex);
    return action(part.map);
  }

  std::array<shard, shard_count> shards_;
};

const bool enrolled = enrol("unsynchronised", make<bare_map>) && enrol("sharded", make<sharded_map>);

}  // namespace
}  // namespace bench
