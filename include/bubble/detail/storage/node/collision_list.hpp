#pragma once

// Keys whose hashes are equal have one key word, and so one slot. Its payload is then a list of their nodes:
//
//   [ count | node | node | ... ]
//
// A list never changes. A write publishes a changed copy instead. A list does not own its members either: each is
// guarded and retired by itself. A key keeps its index from copy to copy, and an erased one leaves a 0, so that a scan
// can go on in a later copy.

#include <algorithm>
#include <bit>
#include <bubble/detail/storage/node/node_format.hpp>
#include <span>

namespace bubble::detail {

inline constexpr u64 list_tag = 4;

BUBBLE_HOT constexpr bool is_list(u64 payload) { return (payload & tag_mask) == list_tag; }

/// A single node counts as a list of one, and 0 as an empty list. The result may refer to `payload` itself.
inline std::span<const u64> members_of(const u64& payload) noexcept {
  if (!is_list(payload)) {
    return {&payload, payload == 0 ? 0U : 1U};
  }
  const auto* words = reinterpret_cast<const u64*>(payload & ~tag_mask);
  return {words + 1, words[0]};
}

/// Returns the count of the members if `member` is not among them.
inline std::size_t index_of(std::span<const u64> members, u64 member) noexcept {
  std::size_t index = 0;
  while (index < members.size() && members[index] != member) {
    ++index;
  }
  return index;
}

/// Lists come in few sizes, so that a growing one does not take a slab of every size class.
constexpr std::size_t list_bytes(std::size_t members) { return std::bit_ceil(members + 1) * sizeof(u64); }

/// Copies a list, with `member` in the place of `old`. Either may be 0. Returns 0 if the copy would be empty.
template <std::invocable<std::size_t> Allocate>
u64 make_list(u64 payload, u64 old, u64 member, Allocate allocate) {
  const std::span<const u64> before = members_of(payload);
  const std::size_t index = index_of(before, old);
  const auto member_at = [&](std::size_t at) { return at == index ? member : before[at]; };
  std::size_t count = std::max(before.size(), index + 1);
  while (count != 0 && member_at(count - 1) == 0) {
    --count;
  }
  if (count == 0) {
    return 0;
  }
  auto* const words = static_cast<u64*>(allocate(list_bytes(count)));
  words[0] = count;
  for (std::size_t at = 0; at < count; ++at) {
    words[at + 1] = member_at(at);
  }
  return reinterpret_cast<u64>(words) | list_tag;
}

template <class Allocator>
void* allocate_list(node_source<Allocator> from, std::size_t bytes) {
  return standard_allocator<Allocator> ? allocate_block(*from.memory.runtime, block_shape::of(bytes, alignof(u64)))
                                       : detail::allocate_units<u64>(from.allocator, bytes);
}

/// Frees a list but not its members. An erase may have borrowed its memory, which then goes back where it came from.
template <class Allocator>
void free_list(node_source<Allocator> from, u64 list) noexcept {
  void* const words = reinterpret_cast<void*>(list & ~tag_mask);
  const std::size_t bytes = list_bytes(members_of(list).size());
  if (return_if_borrowed(*from.memory.runtime, words, bytes)) {
    return;
  }
  if constexpr (standard_allocator<Allocator>) {
    free_block(*from.memory.runtime, words, block_shape::of(bytes, alignof(u64)));
  } else {
    detail::free_units<u64>(from.allocator, words, bytes);
  }
}

}  // namespace bubble::detail
