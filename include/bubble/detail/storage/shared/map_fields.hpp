#pragma once

// All the data of one map: a word table, and the user's hash, equality and allocator. None of it depends on how entries
// are stored, so a map can be declared while its value type is still incomplete.

#include <bubble/detail/table/word_table.hpp>
#include <memory>

namespace bubble::detail {

/// Asks for an empty map that is like another in every other way.
struct empty_like {};

/// Tells the GDB printers what they cannot work out from a map's types.
struct entry_format {
  unsigned key_at = 0;  ///< how many bytes into a node the key is
  bool key_in_word = true;
  bool in_node = false;
  bool atomic_value = false;
};

/// TBB takes a HashCompare that cannot be assigned, and so must we. Such a pair is rebuilt in place.
template <class Functor>
void swap_functors(Functor& left, Functor& right) {
  if constexpr (std::is_swappable_v<Functor>) {
    using std::swap;
    swap(left, right);
  } else if (!std::is_empty_v<Functor> && std::addressof(left) != std::addressof(right)) {
    const auto rebuild = [](Functor& old, const Functor& source) noexcept {
      std::destroy_at(std::addressof(old));
      std::construct_at(std::addressof(old), source);
    };
    const Functor first(left);
    rebuild(left, right);
    rebuild(right, first);
  }
}

template <class Hash, class KeyEqual, class Allocator, layout L>
struct map_fields {
  using hash_type = Hash;
  using equal_type = KeyEqual;
  using allocator_type = Allocator;
  using layout_type = L;

  map_fields(const options& given, migration_helpers helpers, const Hash& hash, const KeyEqual& equal,
             const Allocator& memory)
      : table(given, helpers), hasher(hash), equality(equal), allocator(memory) {}

  map_fields(empty_like /*tag*/, const map_fields& other, const Allocator& memory)
      : table(&other.table.chain()),
        format(other.format),
        hasher(other.hasher),
        equality(other.equality),
        allocator(memory) {}

  // A storage that has more data derives from this class, and extends the next three functions.

  void swap_entries(map_fields& other) noexcept { table.chain().swap(other.table.chain()); }
  /// Swaps everything but the entries and the allocators.
  void swap_settings(map_fields& other) {
    detail::swap_functors(hasher, other.hasher);
    detail::swap_functors(equality, other.equality);
  }
  /// Frees everything, and leaves an empty map.
  void destroy(memory_hooks hooks) noexcept { table.destroy(hooks); }

  [[nodiscard]] BUBBLE_HOT u64 seed() const noexcept { return table.chain().seed; }
  /// The calling thread's record. A fiber may change threads wherever the user's code runs, so nobody keeps this.
  [[nodiscard]] BUBBLE_HOT thread_state& self() const { return this_thread(*table.chain().runtime); }

  word_table<L> table;
  entry_format format;
  BUBBLE_NO_UNIQUE_ADDRESS Hash hasher;
  BUBBLE_NO_UNIQUE_ADDRESS KeyEqual equality;
  BUBBLE_NO_UNIQUE_ADDRESS Allocator allocator;
};

/// Some kind of `map_fields`.
template <class Fields>
concept fields = requires(Fields map) {
  typename Fields::allocator_type;
  { map.table } -> std::same_as<word_table<typename Fields::layout_type>&>;
};

}  // namespace bubble::detail
