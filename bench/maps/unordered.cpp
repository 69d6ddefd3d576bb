// bubble::concurrent_unordered_map with its default hash and allocator, called just as TBB's is.
#include "maps/unordered.hpp"

#include <bubble/concurrent_unordered_map.hpp>

namespace bench {
namespace {

template <key_type Key, value_type Value>
using unordered_map = bubble::concurrent_unordered_map<Key, Value>;

const bool enrolled = enrol("unordered", [](const map_settings& settings) {
  return make_unordered<unordered_map>(settings, std::allocator<char>());
});

}  // namespace
}  // namespace bench
