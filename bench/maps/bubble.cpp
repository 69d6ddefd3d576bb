// bubble, with default options but for the capacity and, where one is asked for, the load.
#include <bubble/concurrent_map.hpp>

#include "harness/adapter.hpp"

namespace bench {
namespace {

template <class Key>
class bubble_map {
 public:
  explicit bubble_map(const map_settings& settings) : map_(options(settings)) {}

  BENCH_INLINE std::uint64_t find(const Key& key) { return map_.find(key).value_or(absent); }
  BENCH_INLINE bool insert(const Key& key, std::uint64_t value) { return map_.insert(key, value); }
  BENCH_INLINE bool erase(const Key& key) { return map_.erase(key); }
  BENCH_INLINE std::uint64_t fetch_add(const Key& key, std::uint64_t delta) { return map_.fetch_add(key, delta); }

  template <class Visitor>
  void find_many(std::span<const Key> keys, Visitor visitor) {
    map_.find_many(keys, visitor);
  }

 private:
  static bubble::options options(const map_settings& settings) {
    bubble::options chosen;
    chosen.capacity = settings.capacity;
    chosen.max_load_factor = settings.load;
    return chosen;
  }

  bubble::concurrent_map<Key, std::uint64_t> map_;
};

const bool enrolled = enrol("bubble", make<bubble_map>);

}  // namespace
}  // namespace bench
