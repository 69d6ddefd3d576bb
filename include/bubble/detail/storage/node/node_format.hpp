#pragma once

// The bytes of a node, and where they come from. Every kind of node has this layout, less the parts that it does not
// need:
//
//   [ value | one extra word | key ]
//
// A `node` in the code is a payload: the node's address, with a tag in its low three bits.

#include <algorithm>
#include <bit>
#include <bubble/detail/memory/pool.hpp>
#include <bubble/detail/storage/node/key_forms.hpp>
#include <bubble/detail/storage/shared/rollback.hpp>
#include <tuple>

namespace bubble::detail {

inline constexpr u64 tag_mask = 7;
/// The node of a long std::string key comes from operator new and not from the pool. The string's characters then tend
/// to lie just after it, so a lookup can wait for both at once.
inline constexpr u64 unpooled_tag = 1;

/// Where a map's nodes come from: the pool if `allocator` is a std::allocator, and otherwise that allocator.
template <class Allocator>
struct node_source {
  map_memory& memory;
  const Allocator& allocator;
};

template <fields Fields>
BUBBLE_HOT node_source<typename Fields::allocator_type> source_of(const Fields& map) {
  return {map.table.chain(), map.allocator};
}

/// With `HasExtra`, a node may also end after the extra word, and have no key.
template <fields Fields, key_form Keys, class Value, bool HasExtra = false>
struct node_format {
  using keys = Keys;
  using source = node_source<typename Fields::allocator_type>;

  static constexpr bool has_pool = standard_allocator<typename Fields::allocator_type>;
  static constexpr bool has_strings = has_pool && std::same_as<Keys, key_as_object<std::string>>;
  static constexpr bool has_extra = HasExtra;
  static constexpr std::size_t value_bytes = std::same_as<Value, no_value> ? 0 : sizeof(Value);
  static constexpr std::size_t extra_at = round_up(value_bytes, alignof(u64));
  static constexpr std::size_t keyless_bytes = has_extra ? extra_at + sizeof(u64) : value_bytes;
  static constexpr std::size_t key_at = round_up(keyless_bytes, Keys::alignment);
  static constexpr std::size_t alignment = std::max({alignof(Value), Keys::alignment, std::size_t{tag_mask + 1}});
  /// The size of a node with the shortest key.
  static constexpr std::size_t least_bytes = round_up(std::max<std::size_t>(key_at + Keys::least_bytes, 1), alignment);

  /// Prefetching has to guess a node's size, and whether it crosses from one cache line into the next.
  static constexpr std::size_t likely_bytes = least_bytes + (Keys::varies ? 40 : 0);
  static constexpr bool may_cross_lines = Keys::varies || cache_line % likely_bytes != 0;

  /// If all nodes have one size, a user's allocator is asked for one object at a time, which suits a pool of its own.
  using unit = aligned_unit<alignment, Keys::varies || has_extra ? alignment : least_bytes>;

  /// Whether freeing a node can run the user's code.
  static constexpr bool runs_user_code = !has_pool || !std::is_trivially_destructible_v<Value> ||
                                         !std::is_trivially_destructible_v<typename Keys::key_type>;

  /// The block that the pool gives a node of so many bytes. Long keys are rounded up by as much as a quarter. The fewer
  /// size classes they use, the less memory is left behind when their lengths drift.
  BUBBLE_HOT static block_shape shape_of(std::size_t bytes) {
    constexpr block_shape keyless = block_shape::of(keyless_bytes, alignment);
    constexpr block_shape with_key = block_shape::of(least_bytes, alignment);
    if (has_extra && bytes == keyless_bytes) {
      return keyless;
    }
    if constexpr (Keys::varies) {
      const std::size_t characters = bytes - key_at - Keys::least_bytes;
      const std::size_t step = std::max<std::size_t>(std::bit_floor(characters) / 4, 16);
      return block_shape::of(keyless.bytes + ((bytes - keyless.bytes + step - 1) & -step), alignment);
    }
    return with_key;
  }

  BUBBLE_HOT static std::byte* start(u64 node) {
    return reinterpret_cast<std::byte*>(has_extra || has_strings ? node & ~tag_mask : node);
  }
  BUBBLE_HOT static Value& value(u64 node) { return *reinterpret_cast<Value*>(start(node)); }
  BUBBLE_HOT static void* own_key(u64 node) { return start(node) + key_at; }
  BUBBLE_HOT static std::size_t bytes_with_key(u64 node) { return key_at + Keys::bytes_at(own_key(node)); }

  // A prefetch cannot fault, so the next three need no guard on the node.

  /// For a lookup that is about to read the node's first line. It starts on the other lines that a comparison needs.
  BUBBLE_HOT static void prefetch_rest(u64 node) {
    if constexpr (may_cross_lines) {
      BUBBLE_PREFETCH(reinterpret_cast<const void*>(node + likely_bytes - alignof(u64)));
    }
    if constexpr (has_strings) {
      constexpr u64 into_characters = 48;
      BUBBLE_PREFETCH(reinterpret_cast<const void*>(node + ((node & unpooled_tag) * (least_bytes + into_characters))));
    }
  }

  /// For a writer, which has other work to do while the node comes, such as allocating the next one.
  BUBBLE_HOT static void prefetch_to_change(u64 node) { BUBBLE_PREFETCH(reinterpret_cast<const void*>(node)); }

  /// For one of many nodes that will soon be read. A core can wait for only so many lines at once, so this asks for two
  /// at most: the first, and either the last or the one with a long string's first characters.
  BUBBLE_HOT static void prefetch(u64 node) {
    native::prefetch_early(reinterpret_cast<const void*>(node));
    if constexpr (may_cross_lines || has_strings) {
      constexpr u64 to_characters = 32;
      const u64 last = node + likely_bytes - alignof(u64);
      native::prefetch_early(
          reinterpret_cast<const void*>(last + (has_strings ? (node & unpooled_tag) * to_characters : 0)));
    }
  }

  BUBBLE_HOT static u64 allocate(source from, std::size_t bytes, bool unpooled = false) {
    if (has_pool && !unpooled) {
      return reinterpret_cast<u64>(allocate_block(*from.memory.runtime, shape_of(bytes), &from.memory));
    }
    return reinterpret_cast<u64>(detail::allocate_units<unit>(from.allocator, bytes)) | (unpooled ? unpooled_tag : 0);
  }

  BUBBLE_HOT static void deallocate(source from, u64 node, std::size_t bytes) noexcept {
    if (has_pool && !(has_strings && (node & unpooled_tag) != 0)) {
      free_block(*from.memory.runtime, start(node), shape_of(bytes));
    } else {
      detail::free_units<unit>(from.allocator, start(node), bytes);
    }
  }

  /// Makes a node. It builds the key from the tuple, and then has `build_value` build the value at the address given.
  template <class KeyArgs, std::invocable<void*> BuildValue>
  BUBBLE_HOT static u64 build(source from, KeyArgs&& key_args, BuildValue build_value) {
    const auto [bytes, long_string] = std::apply(
        [](const auto&... args) {
          return std::pair(key_at + Keys::bytes_for(args...),
                           has_strings && detail::is_long_string<typename Keys::key_type>(args...));
        },
        key_args);
    const u64 node = allocate(from, bytes, long_string);
    rollback free_node([&, size = bytes] { deallocate(from, node, size); });
    const auto build_key = [&]<class... Args>(Args&&... args) {
      Keys::construct(from.allocator, own_key(node), std::forward<Args>(args)...);
    };
    std::apply(build_key, std::forward<KeyArgs>(key_args));
    rollback destroy_key([&] { Keys::destroy(from.allocator, own_key(node)); });
    build_value(start(node));
    destroy_key.dismiss();
    free_node.dismiss();
    return node;
  }

  /// Returns a `build_value` that passes these arguments to the value's constructor.
  template <class... Args>
  BUBBLE_HOT static auto value_from(source from, Args&&... args) {
    return [=, &args...](void* address) {
      if constexpr (value_bytes != 0) {
        detail::construct_with<Value>(from.allocator, address, std::forward<Args>(args)...);
      } else {
        (static_cast<void>(args), ...);  // or clang warns that a set's node does not use the capture
      }
    };
  }

  BUBBLE_HOT static void destroy_value(source from, u64 node) noexcept {
    if constexpr (value_bytes != 0) {
      detail::destroy_with(from.allocator, value(node));
    }
  }

  /// Destroys the key, and frees the node.
  BUBBLE_HOT static void free_with_key(source from, u64 node) noexcept {
    const std::size_t bytes = bytes_with_key(node);
    Keys::destroy(from.allocator, own_key(node));
    deallocate(from, node, bytes);
  }
};

}  // namespace bubble::detail
