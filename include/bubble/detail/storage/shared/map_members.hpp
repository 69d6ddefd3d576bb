#pragma once

// A map's members: a word table, and the user's allocator, hash and equality. They do not depend on how entries are
// stored, so a map can be declared while its value type is incomplete. A storage is a view of them, made for each call.

#include <bubble/detail/storage/shared/rollback.hpp>
#include <bubble/detail/table/word_table.hpp>
#include <functional>
#include <memory>

namespace bubble::detail {

/// Asks for an empty map that is otherwise like another.
struct empty_like {};

/// Tells a debugger what it cannot work out from the types.
struct entry_format {
  unsigned key_at = 0;  ///< bytes into a node
  bool key_in_word = true;
  bool in_node = false;
  bool atomic_value = false;
};

template <class Hash, class KeyEqual, class Allocator, layout L>
struct map_members {
  using hash_type = Hash;
  using allocator_type = Allocator;
  using layout_type = L;

  map_members(const options& given, const Hash& hash, const KeyEqual& equal, const Allocator& memory)
      : table(given), hasher(hash), equality(equal), allocator(memory) {}

  map_members(empty_like /*tag*/, const map_members& other, const Allocator& memory)
      : table(&other.table.chain()),
        format(other.format),
        hasher(other.hasher),
        equality(other.equality),
        allocator(memory) {}

  /// Everything but the allocators.
  void swap_contents(map_members& other) noexcept(std::is_nothrow_swappable_v<Hash> &&
                                                  std::is_nothrow_swappable_v<KeyEqual>) {
    using std::swap;
    swap(hasher, other.hasher);
    swap(equality, other.equality);
    table.chain().swap(other.table.chain());
  }

  void swap_allocators(map_members& other) {
    using traits = std::allocator_traits<Allocator>;
    if constexpr (traits::propagate_on_container_swap::value) {
      using std::swap;
      swap(allocator, other.allocator);
    } else if constexpr (!traits::is_always_equal::value) {
      if (allocator != other.allocator) {
        reject("bubble: cannot swap maps whose allocators differ and do not propagate");
      }
    }
  }

  /// Makes room for the entries of `source`, which `fill` inserts. The copy of a fixed map has its capacity, or more if
  /// the source showed more keys than that, as it may while it is in use.
  template <std::invocable Fill>
  void fill_like(const map_members& source, memory_hooks hooks, Fill fill) {
    tuning& rules = table.chain().rules;
    const auto slots = static_cast<double>(source.table.stats(false).slots);
    const bool growable = std::exchange(rules.growable, true);
    const rollback restore([&] { rules.growable = growable; });
    table.reserve(growable ? source.table.chain().size() : static_cast<std::size_t>(slots * rules.reserve_load), hooks);
    fill();
  }

  [[nodiscard]] BUBBLE_HOT u64 seed() const noexcept { return table.chain().seed; }
  [[nodiscard]] BUBBLE_HOT thread_state& self() const { return this_thread(*table.chain().runtime); }

  word_table<L> table;
  entry_format format;
  [[no_unique_address]] Hash hasher;
  [[no_unique_address]] KeyEqual equality;
  [[no_unique_address]] Allocator allocator;
};

template <class Members>
concept members = requires(Members map) {
  typename Members::allocator_type;
  { map.table } -> std::same_as<word_table<typename Members::layout_type>&>;
};

/// As std::invoke, which GCC inlines too late to keep what a callback captures in registers.
template <class F, class... Args>
  requires std::invocable<F&, Args...>
BUBBLE_HOT decltype(auto) call(F& f, Args&&... args) {
  if constexpr (std::is_member_pointer_v<F>) {
    return std::invoke(f, std::forward<Args>(args)...);
  } else {
    return f(std::forward<Args>(args)...);
  }
}

/// What a handle points to.
inline constexpr auto key_part = []<class Key>(const Key& key, const auto& /*value*/) -> const Key& { return key; };
inline constexpr auto value_part = []<class T>(const auto& /*key*/, const T& value) -> const T& { return value; };

/// What `replace_if` did.
enum class replaced { absent, refused, yes };

}  // namespace bubble::detail
