#pragma once

// This file defines the integer types, and the 16-byte word that the table is made of.

#include <bubble/detail/platform/compiler.hpp>
#include <cstddef>
#include <cstdint>

namespace bubble::detail {

using u64 = std::uint64_t;
__extension__ using u128 = unsigned __int128;
__extension__ using i128 = __int128;

inline constexpr std::size_t cache_line = 64;

/// The 16 bytes that a slot or a hand changes at once.
struct word {
  u64 meta = 0;
  u64 payload = 0;
  friend constexpr bool operator==(const word&, const word&) = default;
};

}  // namespace bubble::detail
