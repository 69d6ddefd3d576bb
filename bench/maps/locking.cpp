// bubble::concurrent_hash_map, called just as TBB's is.
#include <bubble/concurrent_hash_map.hpp>

#include "maps/accessors.hpp"

namespace bench {
namespace {

template <key_type Key, value_type Value>
using locking_map = through_accessors<bubble::concurrent_hash_map<Key, Value, peer_compare<Key>>>;

const bool enrolled = enrol("locking", make_main<locking_map>);

}  // namespace
}  // namespace bench
