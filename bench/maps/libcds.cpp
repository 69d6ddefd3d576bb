// libcds's MichaelHashMap under hazard pointers: lock-free lists in a table that cannot grow.
#include <cds/container/michael_kvlist_hp.h>
#include <cds/container/michael_map.h>
#include <cds/init.h>

#include <atomic>

#include "harness/adapter.hpp"

namespace bench {
namespace {

/// Sets up libcds for the process and the calling thread.
struct attached {
  attached() {
    static const bool process = [] {
      cds::Initialize();
      cds::gc::hp::smr::construct();
      return true;
    }();
    struct attachment {
      attachment() { cds::threading::Manager::attachThread(); }
      attachment(const attachment&) = delete;
      attachment& operator=(const attachment&) = delete;
      ~attachment() { cds::threading::Manager::detachThread(); }
    };
    if (process) {
      thread_local const attachment thread;
    }
  }
};

template <key_type Key, std::same_as<std::uint64_t> Value>
class libcds_map : attached {
 public:
  using scope = attached;

  explicit libcds_map(const map_settings& settings) : map_(settings.capacity, 1) {
    if (settings.capacity == 0) {
      throw std::invalid_argument("libcds's MichaelHashMap cannot grow");
    }
  }

  BENCH_INLINE std::uint64_t find(const Key& key) {
    std::uint64_t value = absent;
    map_.find(key, [&](auto& entry) { value = std::atomic_ref(entry.second).load(std::memory_order_relaxed); });
    return value;
  }
  BENCH_INLINE bool insert(const Key& key, Value value) { return map_.insert(key, value); }
  BENCH_INLINE bool erase(const Key& key) { return map_.erase(key); }
  BENCH_INLINE std::uint64_t fetch_add(const Key& key, std::uint64_t delta) {
    std::uint64_t previous = absent;
    map_.find(key, [&](auto& entry) { previous = std::atomic_ref(entry.second).fetch_add(delta); });
    return previous;
  }

 private:
  struct list_traits : cds::container::michael_list::traits {
    using less = std::less<Key>;
  };
  struct map_traits : cds::container::michael_map::traits {
    using hash = peer_hash;
    using item_counter = cds::atomicity::empty_item_counter;  // no line that all writers share
  };
  using list = cds::container::MichaelKVList<cds::gc::HP, Key, Value, list_traits>;

  cds::container::MichaelHashMap<cds::gc::HP, list, map_traits> map_;
};

const bool enrolled = enrol("libcds", make<libcds_map, shape::integer, shape::string>);

}  // namespace
}  // namespace bench
