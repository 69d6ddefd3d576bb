// libcuckoo's cuckoohash_map: four slots a bucket, under striped spin locks.
#include <libcuckoo/cuckoohash_map.hh>
#include <utility>

#include "harness/adapter.hpp"

namespace bench {
namespace {

template <key_type Key, value_type Value>
class libcuckoo_map {
 public:
  explicit libcuckoo_map(const map_settings& settings) : map_(slots(settings.capacity)) {}

  BENCH_INLINE std::uint64_t find(const Key& key) {
    std::uint64_t word = absent;
    map_.find_fn(key, [&](const Value& value) { word = word_in(value); });
    return word;
  }
  BENCH_INLINE bool insert(const Key& key, source_of<Value>&& value) { return map_.insert(key, std::move(value)); }
  BENCH_INLINE bool erase(const Key& key) { return map_.erase(key); }
  BENCH_INLINE std::uint64_t fetch_add(const Key& key, std::uint64_t delta) {
    std::uint64_t previous = absent;
    map_.update_fn(key, [&](Value& value) { previous = add_to(value, delta); });
    return previous;
  }
  BENCH_INLINE void count(const Key& key) {
    map_.upsert(key, [](Value& value) { add_to(value, increment); }, holding<Value>(increment));
  }
  BENCH_INLINE bool assign(const Key& key, source_of<Value>&& value) {
    return map_.update_fn(key, [&](Value& stored) { stored = std::move(value); });
  }

  BENCH_INLINE void scan(tally& seen) {
    for (const auto& entry : map_.lock_table()) {
      seen.add(word_in(entry.second));
    }
  }

 private:
  // Its argument counts slots. Asked for exactly a million, it would run at load 0.95, where
  // inserts are slow and may double the table after all. Its default would reserve 262,144 slots, so a map that
  // is to grow asks for few.
  static std::size_t slots(std::size_t capacity) { return capacity == 0 ? 128 : capacity + capacity / 8; }

  libcuckoo::cuckoohash_map<Key, Value, peer_hash> map_;
};

const bool enrolled = enrol("libcuckoo", make_main<libcuckoo_map>);

}  // namespace
}  // namespace bench
