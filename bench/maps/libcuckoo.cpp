// libcuckoo's cuckoohash_map: four slots a bucket, under striped spin locks.
#include <libcuckoo/cuckoohash_map.hh>
#include <utility>

#include "harness/adapter.hpp"

namespace bench {
namespace {

template <class Key>
class libcuckoo_map {
 public:
  explicit libcuckoo_map(const map_settings& settings) : map_(slots(settings.capacity)) {}

  BENCH_INLINE std::uint64_t find(const Key& key) {
    std::uint64_t value = absent;
    map_.find(key, value);
    return value;
  }
  BENCH_INLINE bool insert(const Key& key, std::uint64_t value) { return map_.insert(key, value); }
  BENCH_INLINE bool erase(const Key& key) { return map_.erase(key); }
  BENCH_INLINE std::uint64_t fetch_add(const Key& key, std::uint64_t delta) {
    std::uint64_t previous = absent;
    map_.update_fn(key, [&](std::uint64_t& value) { previous = std::exchange(value, value + delta); });
    return previous;
  }

 private:
  // Its argument counts slots. Asked for exactly a million, it would run at load 0.95, where
  // inserts are slow and may double the table after all.
  static std::size_t slots(std::size_t capacity) {
    return capacity == 0 ? libcuckoo::DEFAULT_SIZE : capacity + capacity / 8;
  }

  libcuckoo::cuckoohash_map<Key, std::uint64_t, peer_hash> map_;
};

const bool enrolled = enrol("libcuckoo", make<libcuckoo_map>);

}  // namespace
}  // namespace bench
