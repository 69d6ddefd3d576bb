// xenium's vyukov_hash_map: lock-free reads and a lock in each bucket. It cannot update a value.
#include <array>  // xenium uses it without including it

#include <xenium/reclamation/generic_epoch_based.hpp>
#include <xenium/vyukov_hash_map.hpp>

#include "harness/adapter.hpp"

namespace bench {
namespace {

using reclaimer = xenium::reclamation::new_epoch_based<>;

template <key_type Key, std::same_as<std::uint64_t> Value>
class xenium_map {
 public:
  using scope = reclaimer::region_guard;  // one fence a batch in place of one a call

  // Its argument counts buckets, and it grows at about three entries to four buckets.
  explicit xenium_map(const map_settings& settings)
      : map_(std::max<std::size_t>(128, settings.capacity + settings.capacity / 3)) {}

  BENCH_INLINE std::uint64_t find(const Key& key) {
    typename map::accessor entry{};
    return map_.try_get_value(key, entry) ? *entry : absent;
  }
  BENCH_INLINE bool insert(const Key& key, Value value) { return map_.emplace(key, value); }
  BENCH_INLINE bool erase(const Key& key) { return map_.erase(key); }

 private:
  using map =
      xenium::vyukov_hash_map<Key, Value, xenium::policy::reclaimer<reclaimer>, xenium::policy::hash<peer_hash>>;

  map map_;
};

const bool enrolled = enrol("xenium", make<xenium_map, shape::integer, shape::string>);

}  // namespace
}  // namespace bench
