#pragma once

// The bytes of a node, and where they come from. A payload is a node's address, with a tag in its low three bits.
//
//   [ value | Extra | key ]

#include <algorithm>
#include <bit>
#include <bubble/detail/memory/pool.hpp>
#include <bubble/detail/storage/node/key_forms.hpp>
#include <tuple>

namespace bubble::detail {

inline constexpr u64 tag_mask = 7;
/// The node of a long std::string comes from operator new, not the pool. Its characters then tend to lie just after it,
/// and a lookup waits for the two at once.
inline constexpr u64 unpooled_tag = 1;

/// The value of a set's entries.
struct no_value {};

/// What making and freeing nodes takes.
template <class Allocator>
struct node_heap {
  map_memory& memory;
  const Allocator& allocator;
};

/// With an `Extra`, which is one word or void, a node may also end before its key.
template <members Members, key_form Keys, class Value, class Extra = void>
struct node_format {
  using keys = Keys;
  using heap = node_heap<typename Members::allocator_type>;

  static constexpr bool has_pool = standard_allocator<typename Members::allocator_type>;
  static constexpr bool has_strings = has_pool && std::same_as<Keys, key_as_object<std::string>>;
  static constexpr bool has_extra = !std::is_void_v<Extra>;
  static constexpr std::size_t value_bytes = std::same_as<Value, no_value> ? 0 : sizeof(Value);
  static constexpr std::size_t extra_at = round_up(value_bytes, alignof(u64));
  static constexpr std::size_t keyless_bytes = has_extra ? extra_at + sizeof(u64) : value_bytes;
  static constexpr std::size_t key_at = round_up(keyless_bytes, Keys::alignment);
  static constexpr std::size_t alignment = std::max({alignof(Value), Keys::alignment, std::size_t{tag_mask + 1}});
  /// Of a node with the shortest key.
  static constexpr std::size_t entry_bytes = round_up(std::max<std::size_t>(key_at + Keys::least_bytes, 1), alignment);

  static constexpr std::size_t likely_bytes = entry_bytes + (Keys::varies ? 40 : 0);
  static constexpr bool may_straddle = Keys::varies || cache_line % likely_bytes != 0;

  /// A user's allocator sees a node as one object, if all have one size.
  using unit = aligned_unit<alignment, Keys::varies || has_extra ? alignment : entry_bytes>;

  /// Whether freeing a node can run the user's code.
  static constexpr bool runs_user_code = !has_pool || !std::is_trivially_destructible_v<Value> ||
                                         !std::is_trivially_destructible_v<typename Keys::key_type>;

  /// What the pool gives a node of so many bytes. Long keys are rounded up by up to a quarter: the fewer size classes
  /// they have, the less memory is left behind when their lengths drift.
  BUBBLE_HOT static block_shape shape_of(std::size_t bytes) {
    constexpr block_shape keyless = block_shape::of(keyless_bytes, alignment);
    constexpr block_shape entry = block_shape::of(entry_bytes, alignment);
    if (has_extra && bytes == keyless_bytes) {
      return keyless;
    }
    if constexpr (Keys::varies) {
      const std::size_t characters = bytes - key_at - Keys::least_bytes;
      const std::size_t step = std::max<std::size_t>(std::bit_floor(characters) / 4, 16);
      return block_shape::of(keyless.bytes + ((bytes - keyless.bytes + step - 1) & -step), alignment);
    }
    return entry;
  }

  BUBBLE_HOT static std::byte* start(u64 node) {
    return reinterpret_cast<std::byte*>(has_extra || has_strings ? node & ~tag_mask : node);
  }
  BUBBLE_HOT static Value& value(u64 node) { return *reinterpret_cast<Value*>(start(node)); }
  BUBBLE_HOT static void* own_key(u64 node) { return start(node) + key_at; }
  BUBBLE_HOT static std::size_t bytes_with_key(u64 node) { return key_at + Keys::bytes_at(own_key(node)); }

  /// Starts on the node's last line, if that may not be its first. It need not be protected: a prefetch cannot fault.
  BUBBLE_HOT static void prefetch_rest(u64 node) {
    if constexpr (may_straddle) {
      __builtin_prefetch(reinterpret_cast<const void*>(node + likely_bytes - alignof(u64)));
    }
    if constexpr (has_strings) {
      constexpr u64 header_and_characters = 48;
      __builtin_prefetch(
          reinterpret_cast<const void*>(node + ((node & unpooled_tag) * (entry_bytes + header_and_characters))));
    }
  }

  /// A writer has other work to do meanwhile, such as allocating.
  BUBBLE_HOT static void prefetch_to_change(u64 node) { __builtin_prefetch(reinterpret_cast<const void*>(node)); }

  /// For one of many nodes that will soon be read. The lines on their way limit that work, so it takes two at most:
  /// the first, and the last or else that of a long string's first characters.
  BUBBLE_HOT static void prefetch(u64 node) {
    native::prefetch_early(reinterpret_cast<const void*>(node));
    if constexpr (may_straddle || has_strings) {
      constexpr u64 to_characters = 32;
      const u64 last = node + likely_bytes - alignof(u64);
      native::prefetch_early(
          reinterpret_cast<const void*>(last + (has_strings ? (node & unpooled_tag) * to_characters : 0)));
    }
  }

  BUBBLE_HOT static u64 allocate(heap from, std::size_t bytes, bool unpooled = false) {
    if (has_pool && !unpooled) {
      return reinterpret_cast<u64>(allocate_block(*from.memory.runtime, shape_of(bytes), &from.memory));
    }
    return reinterpret_cast<u64>(detail::allocate_units<unit>(from.allocator, bytes)) | (unpooled ? unpooled_tag : 0);
  }

  BUBBLE_HOT static void deallocate(heap from, u64 node, std::size_t bytes) noexcept {
    if (has_pool && !(has_strings && (node & unpooled_tag) != 0)) {
      free_block(*from.memory.runtime, start(node), shape_of(bytes));
    } else {
      detail::free_units<unit>(from.allocator, start(node), bytes);
    }
  }

  /// A node with a key made from the tuple, and then whatever `fill(place of the value)` builds.
  template <class KeyArgs, std::invocable<void*> Fill>
  BUBBLE_HOT static u64 build(heap from, KeyArgs&& key_args, Fill fill) {
    const auto [bytes, long_string] = std::apply(
        [](const auto&... args) {
          return std::pair(key_at + Keys::bytes_for(args...),
                           has_strings && detail::is_long_string<typename Keys::key_type>(args...));
        },
        key_args);
    const u64 node = allocate(from, bytes, long_string);
    rollback unallocate([&, size = bytes] { deallocate(from, node, size); });
    std::apply([&]<class... Args>(
                   Args&&... args) { Keys::construct(from.allocator, own_key(node), std::forward<Args>(args)...); },
               std::forward<KeyArgs>(key_args));
    rollback unkey([&] { Keys::destroy(from.allocator, own_key(node)); });
    fill(start(node));
    unkey.dismiss();
    unallocate.dismiss();
    return node;
  }

  /// A `fill` for `build`.
  template <class... Args>
  BUBBLE_HOT static auto value_from(heap from, Args&&... args) {
    return [=, &args...](void* address) {
      if constexpr (value_bytes != 0) {
        detail::construct_with<Value>(from.allocator, address, std::forward<Args>(args)...);
      }
    };
  }

  BUBBLE_HOT static void destroy_value(heap from, u64 node) noexcept {
    if constexpr (value_bytes != 0) {
      detail::destroy_with(from.allocator, value(node));
    }
  }

  /// Destroys the key, and frees the node.
  BUBBLE_HOT static void free_with_key(heap from, u64 node) noexcept {
    const std::size_t bytes = bytes_with_key(node);
    Keys::destroy(from.allocator, own_key(node));
    deallocate(from, node, bytes);
  }
};

/// The value of a node that is never changed, only replaced.
template <class T>
struct fixed_value {
  const T& value;

  BUBBLE_HOT constexpr explicit operator bool() const { return true; }
  BUBBLE_HOT const T& operator*() const { return value; }
};

/// A way to keep entries in nodes. Those of node_storage also have `revise`, `assign` and `remove`.
template <class Nodes>
concept node_kind = requires(typename Nodes::heap from, u64 node) {
  requires key_form<typename Nodes::keys>;
  { Nodes::key(node) } -> std::same_as<void*>;
  static_cast<bool>(Nodes::read(node));  // false once erased; else it dereferences to a value that does not change
  Nodes::dispose(from, node);
};

/// A node that no other thread has seen.
template <node_kind Nodes>
class owned {
 public:
  BUBBLE_HOT explicit owned(typename Nodes::heap from, u64 node = 0) noexcept : heap_(from), node_(node) {}
  owned(const owned&) = delete;
  owned& operator=(const owned&) = delete;
  BUBBLE_HOT ~owned() {
    if (node_ != 0) [[unlikely]] {
      Nodes::dispose(heap_, node_);
    }
  }

  [[nodiscard]] BUBBLE_HOT u64 get() const noexcept { return node_; }
  /// Takes another name for the node, or with 0 lets go of it.
  BUBBLE_HOT void rename(u64 node) noexcept { node_ = node; }

 private:
  typename Nodes::heap heap_;
  u64 node_;
};

}  // namespace bubble::detail
