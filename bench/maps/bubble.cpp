// bubble with the same key types as its peers.
#include "maps/bubble.hpp"

namespace bench {
namespace {

template <key_type Key, value_type Value>
using bubble_map = bubble_storing<Key, Value, Key>;

const bool enrolled = enrol("bubble", make_any<bubble_map>);

}  // namespace
}  // namespace bench
