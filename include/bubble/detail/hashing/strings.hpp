#pragma once

// Hashing and comparing strings. Most keys are short, and for those a call to XXH3 or memcmp would take longer than the
// work itself. It would also keep the processor from overlapping one lookup's cache misses with the next one's.

#include <bit>
#include <bubble/detail/platform/word.hpp>
#include <cstring>
#include <string_view>

namespace bubble::detail {

/// XXH3, which is compiled into the library.
BUBBLE_PURE BUBBLE_API u64 hash_long_bytes(const void* data, std::size_t size, u64 seed) noexcept;

/// The bytes of a string of at most 16. Two strings of one size are equal exactly if these are.
struct short_bytes {
  static constexpr std::size_t most = 16;

  u64 front = 0;
  u64 back = 0;

  /// Reads nothing outside the string. The two words overlap as much as they must.
  BUBBLE_INLINE short_bytes(const void* data, std::size_t size) noexcept {
    const auto* const bytes = static_cast<const unsigned char*>(data);
    if (size >= 8) {
      front = load<u64>(bytes);
      back = load<u64>(bytes + size - 8);
    } else if (size >= 4) {
      front = load<std::uint32_t>(bytes);
      back = load<std::uint32_t>(bytes + size - 4);
    } else if (size != 0) {
      front = bytes[0] | (u64{bytes[size / 2]} << 8U);
      back = bytes[size - 1];
    }
  }

 private:
  template <class Word>
  BUBBLE_INLINE static u64 load(const unsigned char* from) noexcept {
    Word bits = 0;
    std::memcpy(&bits, from, sizeof bits);
    return bits;
  }
};

/// The result is well mixed, so it serves as a key word as it is.
BUBBLE_INLINE u64 hash_bytes(const void* data, std::size_t size, u64 seed) noexcept {
  if (size > short_bytes::most) {
    return hash_long_bytes(data, size, seed);
  }
  // Each factor gets the seed in a different form. If they got the same, swapping a key's words would give a second key
  // with the same hash under every seed.
  const short_bytes key(data, size);
  const u128 first =
      u128{key.front ^ seed ^ 0x9e3779b97f4a7c15} * (key.back ^ (std::rotl(seed, 29) + 0xd6e8feb86659fd93));
  // One product leaves its low bits badly mixed, so its halves are multiplied again. The key goes in again too, since
  // a word that made one factor zero would otherwise hide the other word.
  const u128 second = u128{static_cast<u64>(first) ^ key.back ^ size} *
                      (static_cast<u64>(first >> 64U) ^ key.front ^ 0xbb67ae8584caa73b);
  return static_cast<u64>(second) ^ static_cast<u64>(second >> 64U);
}

template <class Char>
BUBBLE_INLINE bool equal_text(std::basic_string_view<Char> left, std::basic_string_view<Char> right) noexcept {
  const std::size_t size = right.size() * sizeof(Char);
  if (left.size() != right.size() || size > short_bytes::most) {
    return left == right;
  }
  const short_bytes one(left.data(), size);
  const short_bytes other(right.data(), size);
  return ((one.front ^ other.front) | (one.back ^ other.back)) == 0;
}

/// Marks a call that passes the map's seed, so that a second parameter of some user's hash is never taken for it.
struct hash_seed {
  u64 value;
};

template <class Char>
struct string_hash {
  using is_transparent = void;

  std::size_t operator()(std::basic_string_view<Char> text) const noexcept { return (*this)(text, hash_seed{0}); }
  BUBBLE_INLINE std::size_t operator()(std::basic_string_view<Char> text, hash_seed seed) const noexcept {
    return hash_bytes(text.data(), text.size() * sizeof(Char), seed.value);
  }
};

}  // namespace bubble::detail
