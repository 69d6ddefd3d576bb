#include <bubble/detail/hashing/strings.hpp>

#define XXH_INLINE_ALL
#include <xxhash.h>

std::uint64_t bubble::detail::hash_long_bytes(const void* data, std::size_t size, u64 seed) noexcept {
  return XXH3_64bits_withSeed(data, size, seed);
}
