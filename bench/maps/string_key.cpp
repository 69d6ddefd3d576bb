// bubble with the characters of each key in the entry's own node.
#include <bubble/string_key.hpp>

#include "maps/bubble.hpp"

namespace bench {
namespace {

template <key_type Key, value_type Value>
using string_key_map = bubble_storing<Key, Value, bubble::string_key>;

const bool enrolled = enrol("string_key", make<string_key_map, shape::name, shape::path, shape::pairs>);

}  // namespace
}  // namespace bench
